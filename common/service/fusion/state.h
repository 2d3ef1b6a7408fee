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
    float age_s, asleep_s, initial_soc;
    /* The fade to begin from, and the RC pairs' mean currents and their covariance. */
    float first_fade, first_pairs[6];
    unsigned status;
} soc_method;

/* Beyond what soc_step says below, this model takes a sample that lacks only its voltage, and goes
 * on counting. Its soc_remaining_ah counts down to the SOC of 0 of the training labels: a cold cell
 * reaches its cut-off with some of that charge left. */
#define SOC_NEEDS_NO_VOLTAGE 1

#define SOC_HAS_SIGMA 1
#define SOC_WATCHES_SENSORS 1
