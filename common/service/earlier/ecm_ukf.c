static void begin(soc_method *method, const soc_sample *sample, float initial_soc)
{
    ukf_begin(method, sample, initial_soc);
}

static float advance(soc_method *method, const soc_sample *sample)
{
    return ukf_step(method, sample);
}
