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
    /* The weight of what the knees of its discharges have shown, and that times their fade. */
    float knee_weight, knee_fade;
    /* How many blocks in a row have contradicted the SOC, and how many more are flagged. */
    int contradicting, flagged;
} soc_bank;
