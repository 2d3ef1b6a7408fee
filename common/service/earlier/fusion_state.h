typedef struct {
    soc_bank bank;
    soc_watch watch;
    /* The RC pairs' currents, the hysteresis, the moving averages of the current, and of its size.
     */
    soc_sum lags[SOC_AVERAGES + 4];
    /* Since the last update: the sum of each signal, the samples, the seconds, the SOC counted, net
     * and in both directions together, and what doubted sensors have added. */
    float sums[SOC_AVERAGES + 9];
    int waited;
    float since_s, counted, moved, distrust_v2, doubt;
    /* The samples so far, less whole long blocks once they have become longer. */
    long row;
    float age_s, activity, asleep_s, initial_soc;
    /* The fade to begin from, and the RC pairs' mean currents and their covariance. */
    float first_fade, first_pairs[6];
    unsigned status;
} soc_method;

#define SOC_HAS_SIGMA 1
#define SOC_WATCHES_SENSORS 1
