typedef struct {
    /* Of the last sample, and the last temperature that was known. */
    float voltage_v, current_a, step_a, temperature_c;
    float evidence_v[4];
    /* Samples so far and since the voltage last leapt, each only as far as it matters. */
    int samples, since_leap;
    int has_previous, had_voltage;
} soc_watch;
