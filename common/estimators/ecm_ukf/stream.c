enum { SOC, FAST_ERROR, SLOW_ERROR, STATES };

static void begin(soc_method *method, const soc_sample *sample, float initial_soc)
{
    const soc_place warmth = locate_temperature(sample->temperature_c);
    method->x[SOC].value = isnan(initial_soc) ? first_guess(sample) : initial_soc;
    method->p[SOC][SOC].value = start_sigma * start_sigma;
    method->fade = at(warmth, cell_fades, 1);
    for (int pair = FAST_ERROR; pair < STATES; pair++) {
        float sigma_v = 0.0f;
        for (int k = 0; k < SOC_KNOTS; k++) sigma_v += element_at(warmth, R1 + pair - FAST_ERROR, k);
        sigma_v *= start_rate_c * SOC_CAPACITY_AH / SOC_KNOTS;
        method->p[pair][pair].value = sigma_v * sigma_v;
    }
}

static float curve_v(soc_place warmth, const float *multipliers, float place)
{
    const soc_place along = locate(place, cell_socs, SOC_KNOTS);
    return between(along, cell_voltage(warmth, multipliers, along.low),
                   cell_voltage(warmth, multipliers, along.high));
}

/* The state equation is linear, so the prediction needs no sigma points. */
static void predict(soc_method *method, float interval_s, float variance)
{
    float change[STATES] = {0.0f};
    for (int i = FAST_ERROR; i < STATES; i++) {
        change[i] = expm1f(-interval_s / cell_time_constants_s[i - FAST_ERROR]);
        add(&method->x[i], change[i] * method->x[i].value);
    }
    for (int i = 0; i < STATES; i++)
        for (int j = i; j < STATES; j++) {
            const float settled = i == j ? ukf_pair * ukf_pair * variance : 0.0f;
            const float both = change[i] + change[j] + change[i] * change[j];
            add(&method->p[i][j], both * (method->p[i][j].value - settled));
        }
    add(&method->p[SOC][SOC], ukf_soc_variance_per_s * interval_s);
}

static float advance(soc_method *method, const soc_sample *sample)
{
    const soc_place warmth = locate_temperature(sample->temperature_c);
    follow_circuit(method->lags, sample);
    add(&method->x[SOC], counted_soc(sample, warmth));
    const float stretch = 1.0f + method->fade + at(warmth, cell_thermal_fades, 1);
    const float place = 1.0f - (1.0f - method->x[SOC].value) * stretch;
    const soc_place along = locate(place, cell_socs, SOC_KNOTS);
    const float residual_v = between(along, at(warmth, cell_residuals_v + along.low, SOC_KNOTS),
                                     at(warmth, cell_residuals_v + along.high, SOC_KNOTS));
    predict(method, sample->interval_s, residual_v * residual_v);

    /* The seven sigma points (alpha 1, beta 2, kappa 0) have three values of SOC between them. */
    const float multipliers[ELEMENTS] = {1.0f,
                                         sample->current_a,
                                         asinhf(sample->current_a / cell_bend_a),
                                         method->lags[FAST_PAIR].value * SOC_CAPACITY_AH,
                                         method->lags[SLOW_PAIR].value * SOC_CAPACITY_AH,
                                         method->lags[RECENT_DIRECTION].value};
    const float spread = sqrtf(3.0f * fmaxf(method->p[SOC][SOC].value, 1e-12f));
    const float centre_v = curve_v(warmth, multipliers, place);
    const float above_v = curve_v(warmth, multipliers, place + spread * stretch) - centre_v;
    const float below_v = curve_v(warmth, multipliers, place - spread * stretch) - centre_v;
    const float bend_v = (above_v + below_v) / 6.0f, noise_v = ukf_white * residual_v;
    const float slopes[STATES] = {(above_v - below_v) / (2.0f * spread), 1.0f, 1.0f};
    const float y = sample->voltage_v - centre_v - bend_v -
                    method->x[FAST_ERROR].value - method->x[SLOW_ERROR].value;
    float ph[STATES] = {0.0f}, s = 4.0f * bend_v * bend_v + noise_v * noise_v;
    for (int i = 0; i < STATES; i++) {
        for (int j = 0; j < STATES; j++)
            ph[i] += (i < j ? method->p[i][j] : method->p[j][i]).value * slopes[j];
        s += ph[i] * slopes[i];
    }
    for (int i = 0; i < STATES; i++) {
        add(&method->x[i], ph[i] / s * y);
        for (int j = i; j < STATES; j++) add(&method->p[i][j], -ph[i] / s * ph[j]);
    }
    return method->x[SOC].value;
}
