typedef struct {
    float recent_v[6];
    soc_lanes lanes;
    soc_charge_filter filter;
} soc_method;
