/* It has no filter, so a known SOC is of no use to it. */
static void begin(soc_method *method, const soc_sample *sample, float initial_soc)
{
    (void)method, (void)sample, (void)initial_soc;
}

static float advance(soc_method *method, const soc_sample *sample)
{
    float x[SOC_INPUTS] = {sample->voltage_v, sample->current_a, sample->temperature_c};
    if (method->count < SOC_MEAN_SAMPLES) method->count++;
    for (int k = 0; k < 2; k++) {
        add(&method->sums[k], x[k] - method->recent[method->next][k]);
        method->recent[method->next][k] = x[k];
        x[3 + k] = method->sums[k].value / (float)method->count;
    }
    method->next = (method->next + 1) % SOC_MEAN_SAMPLES;
    scale(x, SOC_INPUTS, input_offset, input_gain);
    return feed_forward(x);
}
