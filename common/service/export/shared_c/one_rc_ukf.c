static void ukf_begin(soc_ukf *ukf, const soc_sample *sample, float initial_soc)
{
    ukf->soc.value = isnan(initial_soc) ? soc_from_voltage(sample) : initial_soc;
    ukf->p00 = ukf_p0[0];
    ukf->p11 = ukf_p0[1];
    ukf->rc_v = ukf->p01 = 0.0f;
}

static float at_temperature(const float *element, const soc_sample *sample)
{
    return interpolate(sample->temperature_c, circuit_temperature_c, element, SOC_CIRCUITS);
}

static float ukf_step(soc_ukf *ukf, const soc_sample *sample)
{
    /* The state equation is linear, so the prediction needs no sigma points. */
    const float fade = expf(-sample->interval_s / at_temperature(circuit_tau_s, sample));
    const float driven_v = ukf->previous_a * at_temperature(circuit_r1_ohm, sample);
    add(&ukf->soc, soc_of_charge(ukf->previous_a, sample->interval_s));
    ukf->rc_v = fade * ukf->rc_v + (1.0f - fade) * driven_v;
    ukf->p00 += ukf_q[0];
    ukf->p01 *= fade;
    ukf->p11 = fade * fade * ukf->p11 + ukf_q[1];

    /* The five sigma points (alpha 1, beta 2, kappa 0) have three values of SOC between them. */
    const int first = nearest_circuit(sample->temperature_c) * SOC_KNOTS;
    const float *socs = ocv_soc + first, *volts = ocv_v + first;
    const float soc = ukf->soc.value, spread = sqrtf(2.0f * ukf->p00);
    const float centre_v = interpolate(soc, socs, volts, SOC_KNOTS);
    const float above_v = interpolate(soc + spread, socs, volts, SOC_KNOTS) - centre_v;
    const float below_v = interpolate(soc - spread, socs, volts, SOC_KNOTS) - centre_v;
    const float bend_v = (above_v + below_v) / 4.0f, slope = (above_v - below_v) / (2.0f * spread);

    const float a0 = slope * ukf->p00 + ukf->p01, a1 = slope * ukf->p01 + ukf->p11;
    const float s = slope * a0 + a1 + 3.0f * bend_v * bend_v + ukf_r;
    const float drop_v = at_temperature(circuit_r0_ohm, sample) * sample->current_a;
    const float y = sample->voltage_v - centre_v - drop_v - bend_v - ukf->rc_v;
    add(&ukf->soc, a0 / s * y);
    ukf->rc_v += a1 / s * y;
    ukf->p00 = fmaxf(ukf->p00 - a0 / s * a0, 1e-12f);
    ukf->p01 -= a0 / s * a1;
    ukf->p11 = fmaxf(ukf->p11 - a1 / s * a1, 1e-12f);
    ukf->previous_a = sample->current_a;
    return ukf->soc.value;
}
