/* A Kalman filter in which counted charge predicts the SOC, and the network measures it. */
typedef struct {
    soc_sum soc;
    float variance, previous_a;
} soc_charge_filter;
