enum { AGE, VOLTAGE, TEMPERATURE, CURRENT, BENT, FAST, SLOW, DIRECTION, AVERAGES };
enum {
    SIGNALS = AVERAGES + SOC_AVERAGES + 1,
    /* Among the networks' features. */
    WARMTH = 0,
    FIRST_AVERAGE = 4,
    FEATURES = SOC_AVERAGES + 6,
    CORRECTIONS = (SOC_KNOTS - 1) / 2
};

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
        x[FIRST_AVERAGE + k] = block[AVERAGES + k] / (least_filled - expm1f(-block[AGE] / averages_s[k]));
    for (int k = FIRST_AVERAGE; k < FEATURES - 1; k++)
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

static void expect_voltages(const float *block, const float *unseen,
                            float curve[SOC_KNOTS][COLUMNS])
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
    /* Under a load that they never saw, the networks give way to the circuit. */
    for (int k = 0; k < CORRECTIONS; k++) {
        sigmas[k] = sqrtf(sigmas[k]);
        for (int n = 0; n < 3; n++) means[n][k] *= 1.0f - unseen[k];
    }

    const float warmer_c = block[TEMPERATURE] - within_training(WARMTH, block[TEMPERATURE]);
    const float degrees_c = fmaxf(-warmer_c, warmer_share * warmer_c);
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
        curve[k][UNSEEN] = at(along, unseen, 1);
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

