static void follow_steps(soc_method *method, float interval_s, float step_c)
{
    const float per_s = fmaxf(step_c - step_noise_c, 0.0f) / fmaxf(interval_s, 1e-3f);
    method->activity -= expm1f(-interval_s / activity_time_s) * (per_s - method->activity);
}

/* At each knot of the networks: from 0 where the training runs had this load, to 1 where not. */
static float judge(const soc_method *method, const float *block, float *unseen)
{
    const float filled = -expm1f(-(block[AGE] + 10.0f) / activity_time_s), ends[2] = {0.0f, 1.0f};
    const float varying = interpolate(method->activity / filled, activity_range, ends, 2);
    const float young = expf(-block[AGE] / young_s);
    soc_place rate = locate(block[CURRENT], steady_rates_c, SOC_STEADY_RATES);
    rate.share = fminf(fmaxf(rate.share, 0.0f), 1.0f);
    for (int k = 0; k < CORRECTIONS; k++) {
        const float if_varying = unseen_loads[SOC_STEADY_RATES * CORRECTIONS + k];
        const float if_steady = fmaxf(at(rate, unseen_loads + k, CORRECTIONS), young * if_varying);
        unseen[k] = if_steady + varying * (if_varying - if_steady);
    }
    return noise_unseen_lasting[0];
}

/* A lasting error of the model acts as a larger bias, and a less certain resistance. */
static float enlarged(int filter, int state, float lasting)
{
    return sqrtf(1.0f + lasting * lasting / prior_variances[filter * SOC_STATES + state]);
}

/* Returns how far the load was unseen in training. */
static float find_residuals(const soc_bank *bank, const soc_evidence *seen, soc_residual *residuals)
{
    float shared[PER_OFFSET], h[SOC_STATES];
    share_columns(bank, seen, shared);
    const float unseen = shared[UNSEEN], drop_v = fabsf(shared[DROP_V]);
    const float passing_v = unseen * (noise_unseen_passing[0] + noise_unseen_passing[1] * drop_v);
    const float sigma_v = hypotf(shared[SIGMA_V], passing_v);
    for (int k = 0; k < SOC_FILTERS; k++) {
        residuals[k] = linearised(&bank->filters[k], seen, sigma_v, h);
        h[BIAS] *= enlarged(k, BIAS, unseen * noise_unseen_lasting[0]);
        h[RESISTANCE] *= enlarged(k, RESISTANCE, unseen * noise_unseen_lasting[1]);
        complete(&residuals[k], &bank->filters[k], h);
    }
    return unseen;
}

static void bank_update(soc_bank *bank, const soc_evidence *seen)
{
    soc_residual residuals[SOC_FILTERS];
    float unseen = find_residuals(bank, seen, residuals);
    if (restart_if_contradicted(bank, seen, residuals))
        unseen = find_residuals(bank, seen, residuals);
    for (int k = 0; k < SOC_FILTERS; k++)
        update(&bank->filters[k], &residuals[k], 1.0f - unseen_discount * unseen);
    weigh_filters(bank);
}

static unsigned bank_status(const soc_bank *bank)
{
    return bank->flagged ? SOC_RESTARTED : 0u;
}
