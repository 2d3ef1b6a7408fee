/* One of the Kalman filters. The states are named in soc_model.c, and p is the upper triangle of
 * their covariance. */
typedef struct {
    soc_sum x[SOC_STATES], p[SOC_STATES * (SOC_STATES + 1) / 2];
    float log_weight;
} soc_filter;

typedef struct {
    soc_filter filters[SOC_FILTERS];
    /* The weighted mean of each state, and the SOC's standard deviation. */
    float means[SOC_STATES], sigma;
} soc_bank;
