/* An unscented Kalman filter. Its state is the SOC, and the error of each RC pair's voltage. */
typedef struct {
    soc_sum x[3], p[3][3], lags[3];
    float fade;
} soc_method;
