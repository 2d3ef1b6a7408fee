typedef struct {
    /* A ring of the latest voltages and currents, and their sums. */
    float recent[SOC_MEAN_SAMPLES][2];
    soc_sum sums[2];
    int next, count;
} soc_method;
