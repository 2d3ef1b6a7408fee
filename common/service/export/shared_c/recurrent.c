/* It has no filter, so a known SOC is of no use to it. */
static void begin(soc_method *method, const soc_sample *sample, float initial_soc)
{
    (void)method, (void)sample, (void)initial_soc;
}

static float advance(soc_method *method, const soc_sample *sample)
{
    float x[3] = {sample->voltage_v, sample->current_a, sample->temperature_c};
    scale(x, 3, input_offset, input_gain);
    return lanes_step(method, x);
}
