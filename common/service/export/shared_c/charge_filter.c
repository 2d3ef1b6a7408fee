static void charge_filter_begin(soc_charge_filter *filter, float initial_soc)
{
    filter->soc.value = initial_soc;
    filter->variance = kalman_p0;
}

static float charge_filter_step(soc_charge_filter *filter, float interval_s, float current_a,
                                float measured_soc)
{
    const float variance = filter->variance + kalman_q, gain = variance / (variance + kalman_r);
    if (isnan(filter->soc.value)) filter->soc.value = measured_soc;
    add(&filter->soc, soc_of_charge(filter->previous_a, interval_s));
    add(&filter->soc, gain * (measured_soc - filter->soc.value));
    filter->variance = (1.0f - gain) * variance;
    filter->previous_a = current_a;
    return filter->soc.value;
}
