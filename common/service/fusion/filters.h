/* One of the Kalman filters. The states are named in soc_model.c, and p is the upper triangle of
 * their covariance. */
typedef struct {
    soc_sum x[SOC_STATES], p[SOC_STATES * (SOC_STATES + 1) / 2];
    /* Each state's covariance with the circuit's lasting error, over that error's variance. */
    float per_error[SOC_STATES];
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
    /* The mean square of the sound system's residuals. */
    float misfit;
    /* How far the conditions are unseen, the lasting error's variance now and at its highest, and
     * the time since the filters began. */
    float unseen, error_v2, most_error_v2, age_s;
} soc_bank;
