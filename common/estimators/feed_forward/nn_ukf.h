typedef struct {
    float window[SOC_INPUTS];
    soc_charge_filter filter;
} soc_method;
