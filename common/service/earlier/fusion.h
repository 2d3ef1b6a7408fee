/* One of the six Kalman filters. Its state is the SOC, the current sensor's offset in C, the
 * network's error in its own sigmas, and the capacity against that of the training runs. */
typedef struct {
    soc_sum x[4], p[4][4], log_weight;
} soc_hypothesis;

typedef struct {
    /* Moving averages of V - R0 I, of I and of R0. */
    soc_sum means[3][SOC_AVERAGES];
    float unfilled[SOC_AVERAGES], samples;
    soc_hypothesis hypotheses[6];
    /* Since the last update: samples, seconds and counted SOC. */
    int waited;
    float since_s, counted;
    float soc, sigma, offset_c, capacity_share;
} soc_method;

#define SOC_HAS_SIGMA 1
