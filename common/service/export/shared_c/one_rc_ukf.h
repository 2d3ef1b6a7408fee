/* An unscented Kalman filter on a one-RC circuit. Its state is the SOC and the RC pair's voltage. */
typedef struct {
    soc_sum soc;
    float rc_v, p00, p01, p11, previous_a;
} soc_ukf;
