typedef struct {
    /* One row more than the network sees: it estimates the sample after its window. */
    float window[(SOC_WINDOW + 1) * 3];
    soc_charge_filter filter;
} soc_method;
