static void begin(soc_method *method, const soc_sample *sample, float initial_soc)
{
    (void)sample;
    charge_filter_begin(&method->filter, initial_soc);
}

static float advance(soc_method *method, const soc_sample *sample)
{
    float x[3] = {sample->voltage_v, sample->current_a, sample->temperature_c};
    scale(x, 3, input_offset, input_gain);
    slide(method->window, SOC_WINDOW, x, 3, sample->is_first);
    return charge_filter_step(&method->filter, sample->interval_s, sample->current_a,
                              feed_forward(method->window));
}
