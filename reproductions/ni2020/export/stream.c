/* Algorithm 1. */
static float network_step(float *state, const float *x)
{
    float a3[SOC_UNITS], soc;
    lstm_step(lstm, x, 4, state, state + SOC_UNITS, SOC_UNITS);
    dense(hidden, state, SOC_UNITS, a3, SOC_UNITS);
    dense(output, a3, SOC_UNITS, &soc, 1);
    return soc;
}

static void begin(soc_method *method, const soc_sample *sample, float initial_soc)
{
    (void)sample;
    charge_filter_begin(&method->filter, initial_soc);
}

static float advance(soc_method *method, const soc_sample *sample)
{
    /* As Arbin's dV/dt: the voltage now, less that of 4 to 5 samples ago, over 5 s. */
    const float *recent_v = method->recent_v;
    slide(method->recent_v, 6, &sample->voltage_v, 1, sample->is_first);
    const float slope = ((recent_v[5] - recent_v[0]) + (recent_v[5] - recent_v[1])) / 10.0f;
    float x[4] = {sample->current_a, sample->voltage_v, slope, sample->temperature_c};
    scale(x, 4, input_offset, input_gain);
    return charge_filter_step(&method->filter, sample->interval_s, sample->current_a,
                              lanes_step(&method->lanes, x));
}
