/* Equations 10 and 11. The softmax is summed as it goes, so that no step's h has to be kept. */
static float attend(const float *window)
{
    float h[SOC_UNITS] = {0.0f}, c[SOC_UNITS] = {0.0f}, top = -1e30f, total = 0.0f, sum = 0.0f;
    for (int step = 0; step < SOC_WINDOW; step++) {
        float e, soc;
        lstm_step(lstm, window + 3 * step, 3, h, c, SOC_UNITS);
        dense(score, h, SOC_UNITS, &e, 1);
        dense(output, h, SOC_UNITS, &soc, 1); /* It is linear, so it may come before the mean. */
        const float next_top = fmaxf(top, e), kept = expf(top - next_top), weight = expf(e - next_top);
        total = kept * total + weight;
        sum = kept * sum + weight * soc;
        top = next_top;
    }
    return sum / total;
}

static void begin(soc_method *method, const soc_sample *sample, float initial_soc)
{
    (void)sample;
    charge_filter_begin(&method->filter, initial_soc);
}

static float advance(soc_method *method, const soc_sample *sample)
{
    float x[3] = {sample->voltage_v, sample->current_a, sample->temperature_c};
    scale(x, 3, input_offset, input_gain);
    slide(method->window, SOC_WINDOW + 1, x, 3, sample->is_first);
    return charge_filter_step(&method->filter, sample->interval_s, sample->current_a,
                              attend(method->window));
}
