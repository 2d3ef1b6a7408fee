enum { AGE, VOLTAGE, TEMPERATURE, CURRENT, BENT, FAST, SLOW, DIRECTION, AVERAGES };
enum {
    SIGNALS = AVERAGES + SOC_AVERAGES + 1,
    FEATURES = SOC_AVERAGES + 6,
    CORRECTIONS = (SOC_KNOTS - 1) / 2
};
/* By then every average has filled, and a float still counts the seconds. */
#define SETTLED_S 1e5f

static void begin(soc_method *method, const soc_sample *sample, float initial_soc)
{
    (void)sample;
    method->initial_soc = initial_soc;
}

static void add_to_block(soc_method *method, const soc_sample *sample)
{
    const float rate_c = sample->current_a / SOC_CAPACITY_AH;
    const float counted = counted_soc(sample, locate_temperature(sample->temperature_c));
    follow_circuit(method->lags, sample);
    for (int k = 0; k <= SOC_AVERAGES; k++) {
        const float target = k < SOC_AVERAGES ? rate_c : fabsf(rate_c);
        follow(&method->lags[AVERAGES - FAST + k], target, sample->interval_s / averages_s[k]);
    }
    method->age_s = fminf(method->age_s + sample->interval_s, SETTLED_S);
    const float own[FAST] = {method->age_s, sample->voltage_v, sample->temperature_c, rate_c,
                             asinhf(sample->current_a / cell_bend_a)};
    for (int k = 0; k < SIGNALS; k++)
        method->sums[k] += k < FAST ? own[k] : method->lags[k - FAST].value;
    method->waited++;
    method->since_s += sample->interval_s;
    method->counted += counted;
    method->moved += fabsf(counted);
    method->temperature_c = sample->temperature_c;
}

static inline float within_training(int feature, float value)
{
    return fminf(fmaxf(value, input_limits[feature]), input_limits[FEATURES + feature]);
}

/* At each knot: the members' mean correction, and its variance. Returns how far the averages of
 * the current lie outside the training range. */
static float ensemble(const float *block, float *mean, float *variance)
{
    float x[FEATURES] = {block[TEMPERATURE], block[CURRENT], block[BENT], block[DIRECTION]};
    float first[SOC_UNITS], second[SOC_UNITS], outputs[2 * CORRECTIONS], outside_c = 0.0f;
    for (int k = 0; k <= SOC_AVERAGES; k++)
        x[4 + k] = block[AVERAGES + k] / (least_filled - expm1f(-block[AGE] / averages_s[k]));
    for (int k = 4; k < FEATURES - 1; k++)
        outside_c = fmaxf(outside_c, fabsf(x[k] - within_training(k, x[k])));
    x[FEATURES - 1] = log1pf(fminf(block[AGE], oldest_s));
    for (int k = 0; k < FEATURES; k++)
        x[k] = (within_training(k, x[k]) - input_offset[k]) * input_gain[k];
    for (int k = 0; k < CORRECTIONS; k++) mean[k] = variance[k] = 0.0f;
    for (int m = 0; m < SOC_MEMBERS; m++) {
        dense(layer_1 + m * (FEATURES + 1) * SOC_UNITS, x, FEATURES, first, SOC_UNITS);
        for (int k = 0; k < SOC_UNITS; k++) first[k] *= sigmoid(first[k]);
        dense(layer_2 + m * (SOC_UNITS + 1) * SOC_UNITS, first, SOC_UNITS, second, SOC_UNITS);
        for (int k = 0; k < SOC_UNITS; k++) second[k] *= sigmoid(second[k]);
        dense(layer_out + m * (SOC_UNITS + 1) * 2 * CORRECTIONS, second, SOC_UNITS, outputs,
              2 * CORRECTIONS);
        for (int k = 0; k < CORRECTIONS; k++) {
            const float log_variance =
                fminf(fmaxf(outputs[CORRECTIONS + k], -log_variance_limit), log_variance_limit);
            const float apart = outputs[k] - mean[k];
            mean[k] += apart / (float)(m + 1);
            variance[k] += (expf(log_variance) + apart * (outputs[k] - mean[k])) / SOC_MEMBERS;
        }
    }
    return outside_c;
}

static void expect_voltages(const float *block, float curve[SOC_KNOTS][COLUMNS])
{
    /* How the block would change with a small offset on the current. */
    float shift[SIGNALS] = {0.0f}, left[2], probe[SIGNALS], means[3][CORRECTIONS],
          sigmas[CORRECTIONS];
    shift[CURRENT] = probe_offset_c;
    shift[BENT] = probe_offset_c * SOC_CAPACITY_AH / (cell_bend_a * coshf(block[BENT]));
    for (int k = 0; k < 2; k++) {
        left[k] = expf(-block[AGE] / cell_time_constants_s[k]);
        shift[FAST + k] = probe_offset_c * (1.0f - left[k]);
    }
    for (int k = 0; k < SOC_AVERAGES; k++)
        shift[AVERAGES + k] = -probe_offset_c * expm1f(-block[AGE] / averages_s[k]);
    /* Above, below, and last the block itself, whose variances are kept. */
    float outside_c = 0.0f;
    for (int n = 0; n < 3; n++) {
        for (int k = 0; k < SIGNALS; k++)
            probe[k] = block[k] + (n == 0 ? shift[k] : n == 1 ? -shift[k] : 0.0f);
        outside_c = ensemble(probe, means[n], sigmas);
    }
    for (int k = 0; k < CORRECTIONS; k++) sigmas[k] = sqrtf(sigmas[k]);

    const float degrees_c = fabsf(block[TEMPERATURE] - within_training(0, block[TEMPERATURE]));
    const float strangeness = 1.0f + degrees_c / strange_c + outside_c / strange_rate_c;
    const soc_place warmth = locate_temperature(block[TEMPERATURE]);
    float drops[ELEMENTS] = {0.0f}, shifts[ELEMENTS] = {0.0f};
    for (int e = R0; e <= R2; e++) {
        const float scale = e == BEND ? 1.0f : SOC_CAPACITY_AH;
        drops[e] = scale * block[CURRENT + e - R0];
        shifts[e] = scale * shift[CURRENT + e - R0];
    }
    for (int k = 0; k < SOC_KNOTS; k++) {
        const float inside =
            fminf(fmaxf(cell_socs[k], network_socs[0]), network_socs[CORRECTIONS - 1]);
        const soc_place along = locate(inside, network_socs, CORRECTIONS);
        const float probed_v = unit_v * (at(along, means[0], 1) - at(along, means[1], 1)) / 2.0f;
        curve[k][DROP_V] = cell_voltage(warmth, drops, k);
        curve[k][MEAN_V] = element_at(warmth, OCV, k) + curve[k][DROP_V] +
                           unit_v * at(along, means[2], 1) +
                           element_at(warmth, HYSTERESIS, k) * block[DIRECTION];
        curve[k][SIGMA_V] = hypotf(unit_v * at(along, sigmas, 1), least_sigma_v) * strangeness +
                            fabsf(curve[k][DROP_V]) * degrees_c / strange_drop_c +
                            strange_v_per_soc * fabsf(cell_socs[k] - inside);
        curve[k][PER_OFFSET] = (cell_voltage(warmth, shifts, k) + probed_v) / probe_offset_c;
        for (int pair = 0; pair < 2; pair++)
            curve[k][PER_PAIR + pair] =
                left[pair] * SOC_CAPACITY_AH * element_at(warmth, R1 + pair, k);
    }
}

static void correct(soc_method *method, const soc_sample *sample)
{
    float block[SIGNALS];
    soc_evidence seen;
    for (int k = 0; k < SIGNALS; k++) {
        block[k] = method->sums[k] / (float)method->waited;
        method->sums[k] = 0.0f;
    }
    const soc_place warmth = locate_temperature(block[TEMPERATURE]);
    seen.interval_s = method->since_s;
    seen.counted = method->counted;
    seen.moved = method->moved;
    seen.length = method->blocks > SOC_SHORT_BLOCKS ? SOC_LONGER : 1.0f;
    seen.voltage_v = block[VOLTAGE];
    seen.thermal_fade = at(warmth, cell_thermal_fades, 1);
    expect_voltages(block, seen.curve);
    if (sample->is_first) {
        /* For a discharge, a rest and a charge: a constant, a slope, and a covariance. */
        const float *row =
            switch_on + 8 * ((block[CURRENT] >= -rest_c) + (block[CURRENT] >= rest_c));
        const float pairs[6] = {row[0] + row[2] * block[CURRENT],
                                row[1] + row[3] * block[CURRENT],
                                row[4],
                                row[5],
                                row[6],
                                row[7]};
        bank_begin(&method->bank, &seen, at(warmth, cell_fades, 1), pairs, method->initial_soc);
    }
    bank_step(&method->bank, &seen);
    if (method->blocks <= SOC_SHORT_BLOCKS) method->blocks++;
    method->waited = 0;
    method->since_s = method->counted = method->moved = 0.0f;
}

static float advance(soc_method *method, const soc_sample *sample)
{
    const float *means = method->bank.means;
    const int length = SOC_UPDATE_EVERY * (method->blocks > SOC_SHORT_BLOCKS ? SOC_LONGER : 1);
    add_to_block(method, sample);
    if (sample->is_first || method->waited == length) correct(method, sample);
    const float offset = means[OFFSET] * method->since_s / SECONDS_PER_HOUR;
    return within_label(means[SOC] + method->counted * (1.0f - means[GAIN]) - offset);
}

float soc_sigma(const soc_state *state)
{
    return state->started ? state->method.bank.sigma : NAN;
}

float soc_capacity_ah(const soc_state *state)
{
    const soc_place warmth = locate_temperature(state->method.temperature_c);
    const float fade = state->method.bank.means[FADE] + at(warmth, cell_thermal_fades, 1);
    return state->started ? at(warmth, cell_capacities_ah, 1) / (1.0f + fade) : SOC_CAPACITY_AH;
}
