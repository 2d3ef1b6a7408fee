typedef struct {
    float window[SOC_WINDOW * 3];
} soc_method;
