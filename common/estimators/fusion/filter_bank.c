/* The SOC; the current sensor's offset in C and its gain; the voltage's bias; the cell's loss of
 * capacity and gain of resistance; the model's error in its own sigmas, fast and slow; and the
 * currents that the RC pairs had at switch-on. */
enum { SOC, OFFSET, GAIN, BIAS, FADE, RESISTANCE, FAST_ERROR, SLOW_ERROR, PAIRS };
enum { MEAN_V, SIGMA_V, DROP_V, PER_OFFSET, PER_PAIR, COLUMNS = PER_PAIR + 2 };
#define P(filter, i, j)                                                                            \
    ((filter)->p[(i) < (j) ? (j) * ((j) + 1) / 2 + (i) : (i) * ((i) + 1) / 2 + (j)])

typedef struct {
    float interval_s, counted, moved, length, voltage_v, thermal_fade;
    /* The voltage to expect at each of the cell's knots, and how it depends on the states. */
    float curve[SOC_KNOTS][COLUMNS];
} soc_evidence;

static inline float curve_at(const soc_evidence *seen, soc_place along, int column)
{
    return between(along, seen->curve[along.low][column], seen->curve[along.high][column]);
}

/* The SOC and its variance from the first sample, with every SOC as likely before. */
static void start_soc(soc_filter *f, const soc_evidence *seen)
{
    float total = 0.0f, mean = 0.0f, squares = 0.0f, previous_v = 0.0f;
    for (int k = 0; k < SOC_START_POINTS; k++) {
        const float share = (float)k / (SOC_START_POINTS - 1);
        const float soc = cell_soc_range[0] + share * (cell_soc_range[1] - cell_soc_range[0]);
        const float fade = f->x[FADE].value + seen->thermal_fade;
        const soc_place along = locate(soc - fade * (1.0f - soc), cell_socs, SOC_KNOTS);
        const float sigma_v = curve_at(seen, along, SIGMA_V);
        const float per_pair[2] = {curve_at(seen, along, PER_PAIR),
                                   curve_at(seen, along, PER_PAIR + 1)};
        float voltage_v = curve_at(seen, along, MEAN_V),
              spread = sigma_v * sigma_v + P(f, BIAS, BIAS).value;
        for (int i = 0; i < 2; i++) {
            voltage_v += per_pair[i] * f->x[PAIRS + i].value;
            for (int j = 0; j < 2; j++)
                spread += per_pair[i] * per_pair[j] * P(f, PAIRS + i, PAIRS + j).value;
        }
        if (k) spread += (voltage_v - previous_v) * (voltage_v - previous_v) / 4.0f;
        previous_v = voltage_v;
        const float missed_v = seen->voltage_v - voltage_v;
        const float tail = 1.0f / (1.0f + missed_v * missed_v / spread / 7.0f);
        const float weight = tail * tail * tail * tail / sqrtf(spread) + 1e-30f, apart = soc - mean;
        total += weight;
        mean += weight / total * apart;
        squares += weight * apart * (soc - mean);
    }
    const float faded = P(f, FADE, FADE).value * (1.0f - mean) * (1.0f - mean);
    f->x[SOC].value = mean;
    P(f, SOC, SOC).value = start_widening * (squares / total + faded) + 1e-5f;
}

/* `pairs` has the mean currents of the RC pairs, and then their covariance. */
static void bank_begin(soc_bank *bank, const soc_evidence *seen, float fade, const float *pairs,
                       float initial_soc)
{
    for (int k = 0; k < SOC_FILTERS; k++) {
        soc_filter *f = &bank->filters[k];
        for (int i = 0; i < SOC_STATES; i++) {
            f->x[i].value = prior_means[k * SOC_STATES + i];
            P(f, i, i).value = prior_variances[k * SOC_STATES + i];
        }
        f->x[FADE].value += fade;
        for (int i = 0; i < 2; i++) {
            f->x[PAIRS + i].value = pairs[i];
            for (int j = i; j < 2; j++) P(f, PAIRS + i, PAIRS + j).value = pairs[2 + 2 * i + j];
        }
        f->log_weight = prior_log_weights[k];
        if (k < SOC_FILTERS - SOC_TAKING_GIVEN || isnan(initial_soc)) {
            start_soc(f, seen);
        } else {
            f->x[SOC].value = initial_soc;
            P(f, SOC, SOC).value = given_start_sigma * given_start_sigma;
        }
    }
}

/* `change` is the share that each state gains, which is negative. */
static void predict(soc_filter *f, const soc_evidence *seen, const float *change,
                    const float *settled)
{
    const float hours = seen->interval_s / SECONDS_PER_HOUR, counted = seen->counted;
    add(&f->x[SOC], counted * (1.0f - f->x[GAIN].value) - hours * f->x[OFFSET].value);
    for (int j = 0; j < SOC_STATES; j++)
        add(&P(f, SOC, j), -hours * P(f, OFFSET, j).value - counted * P(f, GAIN, j).value);
    add(&P(f, SOC, SOC), -hours * P(f, SOC, OFFSET).value - counted * P(f, SOC, GAIN).value);
    for (int i = 0; i < SOC_STATES; i++) {
        add(&f->x[i], change[i] * f->x[i].value);
        for (int j = i; j < SOC_STATES; j++) {
            const float both = change[i] + change[j] + change[i] * change[j];
            add(&P(f, i, j), both * (P(f, i, j).value - (i == j ? settled[i] : 0.0f)));
        }
    }
    add(&P(f, SOC, SOC), soc_variance * seen->moved);
    add(&P(f, FADE, FADE), fade_variance * seen->moved);
}

static inline soc_place place_on_curve(const soc_filter *f, const soc_evidence *seen, float shift)
{
    const float stretch = 1.0f + seen->thermal_fade + f->x[FADE].value;
    return locate(1.0f - (1.0f - f->x[SOC].value) * stretch + shift, cell_socs, SOC_KNOTS);
}

static void update(soc_filter *f, const soc_evidence *seen, float sigma_v)
{
    /* Three points across the spread of the place on the curve give its slope and its bend. */
    const float depth = 1.0f - f->x[SOC].value,
                stretch = 1.0f + seen->thermal_fade + f->x[FADE].value;
    const float variance =
        stretch * (stretch * P(f, SOC, SOC).value - 2.0f * depth * P(f, SOC, FADE).value);
    const float reach =
        sqrtf(3.0f * fmaxf(variance + depth * depth * P(f, FADE, FADE).value, 1e-8f));
    const soc_place along = place_on_curve(f, seen, 0.0f);
    const float centre_v = curve_at(seen, along, MEAN_V), drop_v = curve_at(seen, along, DROP_V);
    const float above_v = curve_at(seen, place_on_curve(f, seen, reach), MEAN_V) - centre_v;
    const float below_v = curve_at(seen, place_on_curve(f, seen, -reach), MEAN_V) - centre_v;
    const float slope = (above_v - below_v) / (2.0f * reach), bend_v = (above_v + below_v) / 6.0f;
    const float h[SOC_STATES] = {slope * stretch,
                                 -curve_at(seen, along, PER_OFFSET),
                                 -drop_v,
                                 1.0f,
                                 -slope * depth,
                                 drop_v,
                                 error_sizes[1] * sigma_v,
                                 error_sizes[2] * sigma_v,
                                 curve_at(seen, along, PER_PAIR),
                                 curve_at(seen, along, PER_PAIR + 1)};
    const float noise_v = error_sizes[0] * sigma_v;
    const float white = noise_v * noise_v / seen->length + 2.0f * bend_v * bend_v;
    float ph[SOC_STATES] = {0.0f}, s = white, y = seen->voltage_v - centre_v - bend_v;
    for (int i = 0; i < SOC_STATES; i++) {
        for (int j = 0; j < SOC_STATES; j++) ph[i] += P(f, i, j).value * h[j];
        s += ph[i] * h[i];
        if (i != SOC && i != FADE) y -= h[i] * f->x[i].value;
    }
    s = fmaxf(fmaxf(s, white), y * y / (outlier_sigmas * outlier_sigmas));
    for (int i = 0; i < SOC_STATES; i++) {
        const float gain = ph[i] / s;
        add(&f->x[i], gain * y);
        for (int j = i; j < SOC_STATES; j++) add(&P(f, i, j), -gain * ph[j]);
    }
    /* A cell cannot be fuller than full. The states that led there are corrected with the SOC. */
    const float excess = f->x[SOC].value - cell_soc_range[1];
    for (int i = 0; excess > 0.0f && i < SOC_STATES; i++)
        add(&f->x[i], -excess * P(f, SOC, i).value / P(f, SOC, SOC).value);
    for (int i = 0; i < SOC_STATES; i++)
        f->x[i].value = fminf(fmaxf(f->x[i].value, state_limits[i]), state_limits[SOC_STATES + i]);
    f->log_weight -= (y * y / s + logf(s)) / 2.0f;
}

static void weigh_filters(soc_bank *bank)
{
    float weights[SOC_FILTERS], best = -INFINITY, total = 0.0f,
                                variance = least_sigma * least_sigma;
    for (int k = 0; k < SOC_FILTERS; k++) best = fmaxf(best, bank->filters[k].log_weight);
    for (int k = 0; k < SOC_FILTERS; k++) {
        soc_filter *f = &bank->filters[k];
        f->log_weight = fmaxf(f->log_weight - best, least_log_weight);
        total += weights[k] = expf(f->log_weight);
    }
    for (int i = 0; i < SOC_STATES; i++) {
        bank->means[i] = 0.0f;
        for (int k = 0; k < SOC_FILTERS; k++)
            bank->means[i] += weights[k] / total * bank->filters[k].x[i].value;
    }
    for (int k = 0; k < SOC_FILTERS; k++) {
        const float apart = bank->filters[k].x[SOC].value - bank->means[SOC];
        variance += weights[k] / total * (P(&bank->filters[k], SOC, SOC).value + apart * apart);
    }
    bank->sigma = sqrtf(fmaxf(variance, 0.0f));
}

static void bank_step(soc_bank *bank, const soc_evidence *seen)
{
    float change[SOC_STATES], total = 0.0f, sigma_v = 0.0f;
    for (int i = 0; i < SOC_STATES; i++)
        change[i] = expm1f(-seen->interval_s * forgetting_per_s[i]);
    /* All filters share one sigma, or those that strayed to where it is small would win. */
    for (int k = 0; k < SOC_FILTERS; k++) {
        soc_filter *f = &bank->filters[k];
        const float weight = expf(f->log_weight);
        predict(f, seen, change, prior_variances + k * SOC_STATES);
        total += weight;
        sigma_v += weight * curve_at(seen, place_on_curve(f, seen, 0.0f), SIGMA_V);
    }
    for (int k = 0; k < SOC_FILTERS; k++) update(&bank->filters[k], seen, sigma_v / total);
    weigh_filters(bank);
}
