static void begin(soc_method *method, const soc_sample *sample, float initial_soc)
{
    method->soc.value = isnan(initial_soc) ? soc_from_voltage(sample) : initial_soc;
}

static float advance(soc_method *method, const soc_sample *sample)
{
    add(&method->soc, soc_of_charge(sample->current_a, sample->interval_s));
    return method->soc.value;
}
