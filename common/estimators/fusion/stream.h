typedef struct {
    soc_bank bank;
    /* The RC pairs' currents, the hysteresis, the moving averages of the current, and of its size.
     */
    soc_sum lags[SOC_AVERAGES + 4];
    /* Since the last update: the sum of each signal, the samples, the seconds, and the SOC counted,
     * net and in both directions together. */
    float sums[SOC_AVERAGES + 9];
    int waited;
    float since_s, counted, moved;
    /* The blocks so far, until they become longer. */
    int blocks;
    float age_s, temperature_c, initial_soc;
} soc_method;

#define SOC_HAS_SIGMA 1
