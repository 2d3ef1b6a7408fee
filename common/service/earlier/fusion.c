#define FEATURES (2 * SOC_AVERAGES + 2)
enum { SOC, OFFSET, ERROR, CAPACITY };
typedef char an_int_must_be_as_wide_as_a_float[sizeof(int) == sizeof(float) ? 1 : -1];

static void begin(soc_method *method, const soc_sample *sample, float initial_soc)
{
    /* The sensor is true or offset, and the start is unknown, as given, or a full cell. */
    const int given = !isnan(initial_soc);
    const float starts[3] = {0.5f, given ? initial_soc : 0.5f, 1.0f};
    const float sigmas[3] = {0.5f, given ? given_start_sigma : 0.5f, 0.0005f};
    (void)sample;
    for (int k = 0; k < 6; k++) {
        soc_hypothesis *h = &method->hypotheses[k];
        const float start_prior = k < 4 ? (1.0f - full_start_prior) / 2.0f : full_start_prior;
        h->x[SOC].value = starts[k / 2];
        h->p[SOC][SOC].value = sigmas[k / 2] * sigmas[k / 2];
        h->p[OFFSET][OFFSET].value = offset_sigmas_c[k % 2] * offset_sigmas_c[k % 2];
        h->p[ERROR][ERROR].value = 1.0f;
        h->p[CAPACITY][CAPACITY].value = capacity_sigma * capacity_sigma;
        h->log_weight.value = logf(start_prior * (k % 2 ? offset_prior : 1.0f - offset_prior));
    }
    for (int k = 0; k < SOC_AVERAGES; k++) method->unfilled[k] = 1.0f;
}

static void add_to_averages(soc_method *method, const soc_sample *sample)
{
    const float r0 = interpolate(sample->temperature_c, temperatures_c, r0_ohm, SOC_TEMPERATURES);
    const float signals[3] = {sample->voltage_v - r0 * sample->current_a, sample->current_a, r0};
    for (int k = 0; k < SOC_AVERAGES; k++) {
        /* An average that is still filling gives its samples more weight. */
        const float unfilled = method->unfilled[k] * (1.0f - average_gain[k]);
        const float gain = sample->is_first ? 1.0f : average_gain[k] / (1.0f - unfilled);
        method->unfilled[k] = unfilled < 1e-9f ? 0.0f : unfilled;
        for (int s = 0; s < 3; s++)
            add(&method->means[s][k], gain * (signals[s] - method->means[s][k].value));
    }
    method->samples = fminf(method->samples + 1.0f, most_samples);
}

/* x * sigmoid(x), to a few parts in ten million. A call of expf for each unit would take longer
 * than all the products, so 2^t is its whole part's bits times a polynomial. */
static void silu(float *x)
{
    for (int k = 0; k < SOC_UNITS; k++) {
        const float raw = -1.44269504f * x[k], excess = fabsf(raw) - 100.0f;
        const float t = raw - copysignf(0.5f * (excess + fabsf(excess)), raw); /* Within 100. */
        const int whole = (int)(t + 127.5f);
        const float r = 0.69314718f * (t - (float)(whole - 127));
        const float tail = 1.0f / 6 + r * (1.0f / 24 + r * (1.0f / 120 + r * (1.0f / 720)));
        const union { int bits; float value; } power = {whole << 23};
        x[k] /= 1.0f + power.value * (1.0f + r * (1.0f + r * (0.5f + r * tail)));
    }
}

/* The members' mean SOC, and its variance, if the current were higher by offset_a. */
static float ensemble(const soc_method *method, float temperature_c, float offset_a, float *variance)
{
    float x[FEATURES], first[SOC_UNITS], second[SOC_UNITS], outputs[SOC_MEMBERS][2], soc = 0.0f;
    for (int k = 0; k < SOC_AVERAGES; k++) {
        x[k] = method->means[0][k].value - offset_a * method->means[2][k].value;
        x[SOC_AVERAGES + k] = method->means[1][k].value + offset_a;
    }
    x[FEATURES - 2] = temperature_c;
    x[FEATURES - 1] = logf(method->samples);
    for (int k = 0; k < FEATURES; k++) x[k] = (x[k] - input_offset[k]) * input_gain[k];
    for (int m = 0; m < SOC_MEMBERS; m++) {
        dense(layer_1 + m * (FEATURES + 1) * SOC_UNITS, x, FEATURES, first, SOC_UNITS);
        silu(first);
        dense(layer_2 + m * (SOC_UNITS + 1) * SOC_UNITS, first, SOC_UNITS, second, SOC_UNITS);
        silu(second);
        dense(layer_out + m * (SOC_UNITS + 1) * 2, second, SOC_UNITS, outputs[m], 2);
        soc += outputs[m][0] / SOC_MEMBERS;
    }
    *variance = 0.0f;
    for (int m = 0; m < SOC_MEMBERS; m++) {
        const float apart = outputs[m][0] - soc;
        *variance += (expf(fminf(outputs[m][1], 0.0f)) + apart * apart) / SOC_MEMBERS;
    }
    return soc;
}

static inline void multiply(soc_sum *sum, float factor)
{
    sum->value *= factor;
    sum->lost *= factor;
}

/* Only the upper triangle of P is kept. */
static void predict(soc_hypothesis *h, float interval_s, float counted, float fade)
{
    const float hours = interval_s / SECONDS_PER_HOUR, before = h->p[SOC][OFFSET].value;
    add(&h->x[SOC], counted - hours * h->x[OFFSET].value);
    multiply(&h->x[ERROR], fade);
    for (int j = OFFSET; j < 4; j++) add(&h->p[SOC][j], -hours * h->p[OFFSET][j].value);
    add(&h->p[SOC][SOC], soc_variance_per_s * interval_s - hours * (before + h->p[SOC][OFFSET].value));
    multiply(&h->p[SOC][ERROR], fade);
    multiply(&h->p[OFFSET][ERROR], fade);
    multiply(&h->p[ERROR][CAPACITY], fade);
    add(&h->p[ERROR][ERROR], (1.0f - fade * fade) * (1.0f - h->p[ERROR][ERROR].value));
}

/* Returns the log of the reading's likelihood. */
static float update(soc_hypothesis *h, float z, const float *slopes, float white_variance)
{
    float ph[4] = {0.0f}, s = white_variance, y = z;
    for (int i = 0; i < 4; i++) {
        for (int j = 0; j < 4; j++) ph[i] += (i < j ? h->p[i][j] : h->p[j][i]).value * slopes[j];
        s += ph[i] * slopes[i];
        y -= h->x[i].value * slopes[i];
    }
    s = fmaxf(s, white_variance); /* Rounding must not make it smaller. */
    for (int i = 0; i < 4; i++) {
        const float gain = ph[i] / s;
        add(&h->x[i], gain * y);
        for (int j = i; j < 4; j++) add(&h->p[i][j], -gain * ph[j]);
    }
    return -(y * y / s + logf(s)) / 2.0f;
}

static void weigh_hypotheses(soc_method *method)
{
    float weights[6], best = -INFINITY, total = 0.0f, means[4] = {0.0f}, variance = 0.0f;
    for (int k = 0; k < 6; k++) best = fmaxf(best, method->hypotheses[k].log_weight.value);
    for (int k = 0; k < 6; k++) {
        soc_hypothesis *h = &method->hypotheses[k];
        add(&h->log_weight, -best);
        weights[k] = h->log_weight.value < -60.0f ? 0.0f : expf(h->log_weight.value);
        total += weights[k];
    }
    for (int k = 0; k < 6; k++)
        for (int i = 0; i < 4; i++) means[i] += weights[k] / total * method->hypotheses[k].x[i].value;
    for (int k = 0; k < 6; k++) {
        const soc_hypothesis *h = &method->hypotheses[k];
        const float apart = h->x[SOC].value - means[SOC];
        variance += weights[k] / total * (h->p[SOC][SOC].value + apart * apart);
    }
    method->soc = means[SOC];
    method->sigma = sqrtf(fmaxf(variance, 0.0f));
    method->offset_c = means[OFFSET];
    method->capacity_share = 1.0f + means[CAPACITY];
}

static void correct(soc_method *method, float temperature_c)
{
    const float probe_a = probe_offset_c * SOC_CAPACITY_AH;
    float variance, unused;
    const float z = ensemble(method, temperature_c, 0.0f, &variance);
    const float above = ensemble(method, temperature_c, probe_a, &unused);
    const float below = ensemble(method, temperature_c, -probe_a, &unused);
    const float sigma = sqrtf(sigma_factor * sigma_factor * variance + sigma_floor * sigma_floor);
    const float slopes[4] = {1.0f, (above - below) / (2.0f * probe_offset_c), sigma, 1.0f - z};
    const float fade = expf(-method->since_s / error_time_s);
    for (int k = 0; k < 6; k++) {
        soc_hypothesis *h = &method->hypotheses[k];
        predict(h, method->since_s, method->counted, fade);
        add(&h->log_weight, update(h, z, slopes, white_share * sigma * sigma));
    }
    weigh_hypotheses(method);
    method->since_s = method->counted = 0.0f;
}

static float advance(soc_method *method, const soc_sample *sample)
{
    add_to_averages(method, sample);
    method->since_s += sample->interval_s;
    method->counted += soc_of_charge(sample->current_a, sample->interval_s);
    if (method->waited == 0) correct(method, sample->temperature_c);
    method->waited = (method->waited + 1) % SOC_UPDATE_EVERY;
    return method->soc + method->counted - method->offset_c * method->since_s / SECONDS_PER_HOUR;
}

float soc_sigma(const soc_state *state)
{
    return state->started ? state->method.sigma : NAN;
}

float soc_capacity_ah(const soc_state *state)
{
    return state->started ? SOC_CAPACITY_AH * state->method.capacity_share : SOC_CAPACITY_AH;
}
