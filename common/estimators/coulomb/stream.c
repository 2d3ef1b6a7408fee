static void begin(soc_method *method, const soc_sample *sample, float initial_soc)
{
    method->soc.value = isnan(initial_soc) ? first_guess(sample) : initial_soc;
}

static float advance(soc_method *method, const soc_sample *sample)
{
    add(&method->soc, counted_soc(sample, locate_temperature(sample->temperature_c)));
    return method->soc.value;
}
