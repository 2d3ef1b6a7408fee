typedef struct {
    soc_ukf ukf;
    /* Windows of (V, I), and of the two estimates that are fused. */
    float signals[SOC_WINDOW * 2], estimates[SOC_WINDOW * 2];
} soc_method;
