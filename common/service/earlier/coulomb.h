typedef struct {
    soc_sum soc;
} soc_method;
