/* The SOC; the current sensor's offset in C and its gain; the voltage's bias; the cell's loss of
 * capacity and gain of resistance; the model's error in its own sigmas, fast and slow; and the
 * currents that the RC pairs had at switch-on. */
enum { SOC, OFFSET, GAIN, BIAS, FADE, RESISTANCE, FAST_ERROR, SLOW_ERROR, PAIRS };
enum { MEAN_V, SIGMA_V, UNSEEN, DROP_V, PER_OFFSET, PER_PAIR, COLUMNS = PER_PAIR + 2 };
#define P(filter, i, j)                                                                            \
    ((filter)->p[(i) < (j) ? (j) * ((j) + 1) / 2 + (i) : (i) * ((i) + 1) / 2 + (j)])

typedef struct {
    float interval_s, counted, moved, length, voltage_v, thermal_fade;
    /* What a doubted sensor adds to the voltage's variance and to the SOC's sigma. */
    float distrust_v2, doubt, asleep_s;
    /* The sigma of the circuit's lasting error, where the conditions are unseen. */
    float lasting_v;
    int checks, begins;
    /* The voltage to expect at each of the cell's knots, and how it depends on the states. */
    float curve[SOC_KNOTS][COLUMNS];
} soc_evidence;

static inline float curve_at(const soc_evidence *seen, soc_place along, int column)
{
    return between(along, seen->curve[along.low][column], seen->curve[along.high][column]);
}

/* The SOC and its variance from one update's voltage, with every SOC as likely before. */
static void start_soc(soc_filter *f, const soc_evidence *seen)
{
    float total = 0.0f, mean = 0.0f, squares = 0.0f, previous_v = 0.0f;
    for (int k = 0; k < SOC_START_POINTS; k++) {
        const float share = (float)k / (SOC_START_POINTS - 1);
        const float soc = cell_soc_range[0] + share * (cell_soc_range[1] - cell_soc_range[0]);
        const float fade = f->x[FADE].value + seen->thermal_fade;
        const soc_place along = locate(soc - fade * (1.0f - soc), cell_socs, SOC_KNOTS);
        const float sigma_v = curve_at(seen, along, SIGMA_V);
        const float lasting_v = seen->lasting_v * curve_at(seen, along, UNSEEN);
        const float per_pair[2] = {curve_at(seen, along, PER_PAIR),
                                   curve_at(seen, along, PER_PAIR + 1)};
        float voltage_v = curve_at(seen, along, MEAN_V),
              spread = sigma_v * sigma_v + lasting_v * lasting_v + P(f, BIAS, BIAS).value +
                       seen->distrust_v2;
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
    const soc_sum found = {mean, 0.0f}, zero = {0.0f, 0.0f};
    f->x[SOC] = found;
    for (int j = 0; j < SOC_STATES; j++) P(f, SOC, j) = zero;
    P(f, SOC, SOC).value = start_widening * (squares / total + faded) + 1e-5f;
}

/* `pairs` has the mean currents of the RC pairs, and then their covariance. */
static void bank_begin(soc_bank *bank, const soc_evidence *seen, float fade, const float *pairs,
                       float initial_soc)
{
    for (int k = 0; k < SOC_FILTERS; k++) {
        soc_filter *f = &bank->filters[k];
        clear(f, sizeof *f);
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
    add(&P(f, FADE, FADE), soc_variance * seen->moved);
}

static inline soc_place place_on_curve(const soc_filter *f, const soc_evidence *seen, float shift)
{
    const float stretch = 1.0f + seen->thermal_fade + f->x[FADE].value;
    return locate(1.0f - (1.0f - f->x[SOC].value) * stretch + shift, cell_socs, SOC_KNOTS);
}

/* The residual y, its variance s, and the product of P and the slopes. */
typedef struct {
    float y, s, ph[SOC_STATES];
} soc_residual;

/* The slopes h, and a residual that `complete` has yet to add the states to. */
static soc_residual linearised(const soc_filter *f, const soc_evidence *seen, float sigma_v, float *h)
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
    h[SOC] = slope * stretch;
    h[OFFSET] = -curve_at(seen, along, PER_OFFSET);
    h[GAIN] = -drop_v;
    h[BIAS] = 1.0f;
    h[FADE] = -slope * depth;
    h[RESISTANCE] = drop_v;
    h[FAST_ERROR] = error_sizes[1] * sigma_v;
    h[SLOW_ERROR] = error_sizes[2] * sigma_v;
    for (int pair = 0; pair < 2; pair++) h[PAIRS + pair] = curve_at(seen, along, PER_PAIR + pair);
    const float white_v = error_sizes[0] * sigma_v;
    const float white = white_v * white_v / seen->length + 2.0f * bend_v * bend_v + seen->distrust_v2;
    const soc_residual found = {seen->voltage_v - centre_v - bend_v, white, {0.0f}};
    return found;
}

static void complete(soc_residual *found, const soc_filter *f, const float *h)
{
    const float white = found->s;
    for (int i = 0; i < SOC_STATES; i++) {
        for (int j = 0; j < SOC_STATES; j++) found->ph[i] += P(f, i, j).value * h[j];
        found->s += found->ph[i] * h[i];
        if (i != SOC && i != FADE) found->y -= h[i] * f->x[i].value;
    }
    found->s = fmaxf(found->s, white);
}

/* All filters share the sigmas, or those that strayed to where they are small would win. */
static void share_columns(const soc_bank *bank, const soc_evidence *seen, float *shared)
{
    float total = 0.0f;
    for (int c = 0; c < PER_OFFSET; c++) shared[c] = 0.0f;
    for (int k = 0; k < SOC_FILTERS; k++) {
        const soc_place along = place_on_curve(&bank->filters[k], seen, 0.0f);
        const float weight = expf(bank->filters[k].log_weight);
        total += weight;
        for (int c = SIGMA_V; c < PER_OFFSET; c++) shared[c] += weight * curve_at(seen, along, c);
    }
    for (int c = SIGMA_V; c < PER_OFFSET; c++) shared[c] /= total;
}

/* Near empty the voltage gives way sooner than any model says. */
static int gives_way(const soc_bank *bank, const soc_residual *sound)
{
    return sound->y <= 0.0f && bank->filters[0].x[SOC].value <= nearly_empty;
}

/* Find the SOC afresh where the voltage rules it out. The other states stay. */
static int restart_if_contradicted(soc_bank *bank, const soc_evidence *seen,
                                   const soc_residual *residuals)
{
    float least = INFINITY, of_the_best = 0.0f, best = -INFINITY;
    for (int k = 0; k < SOC_FILTERS; k++) {
        const float sigmas = fabsf(residuals[k].y) / sqrtf(residuals[k].s);
        least = fminf(least, sigmas);
        if (bank->filters[k].log_weight > best) {
            best = bank->filters[k].log_weight;
            of_the_best = sigmas;
        }
    }
    const int believed = seen->distrust_v2 < believed_v2;
    if (least > noise_contradiction_sigmas && !gives_way(bank, residuals)) bank->contradicting++;
    else if (believed) bank->contradicting = 0;
    if (believed && bank->flagged) bank->flagged--;
    const int lasting = bank->contradicting >= SOC_PATIENCE_BLOCKS;
    if (!lasting && !(seen->checks && of_the_best > outlier_sigmas)) return 0;
    for (int k = 0; k < SOC_FILTERS; k++) start_soc(&bank->filters[k], seen);
    const int blocks = lasting ? SOC_CONTRADICTED_BLOCKS : SOC_RESTARTED_BLOCKS;
    if (bank->flagged < blocks) bank->flagged = blocks;
    bank->contradicting = 0;
    return 1;
}

/* `say` is how much the residual counts towards the filter's weight. Returns the variance used. */
static float update(soc_filter *f, const soc_residual *residual, float say)
{
    const float y = residual->y, *ph = residual->ph;
    const float s = fmaxf(residual->s, y * y / (outlier_sigmas * outlier_sigmas));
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
    f->log_weight -= (y * y / s + logf(s)) / 2.0f * say;
    return s;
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
    const float sigma = sqrtf(fmaxf(variance, 0.0f));
    const float widened = sigma * hypotf(1.0f, sigma / noise_straight_sigma);
    bank->sigma = fmaxf(sigma, fminf(widened, widest_sigma));
}

/* An old cell's curve is not just a shorter copy of the new one, so the filters' fade is only a
 * guess at its capacity. Where the voltage falls away, it is seen to be empty. */
static void watch_the_knee(soc_bank *bank, const soc_evidence *seen)
{
    const float soc = bank->means[SOC];
    float top_v = -INFINITY, below_v = seen->curve[0][MEAN_V], place = cell_socs[0];
    for (int k = 1; k < SOC_KNOTS; k++) {
        const float knot_v = seen->curve[k][MEAN_V], width = cell_socs[k] - cell_socs[k - 1];
        const int steep = knot_v - seen->curve[k - 1][MEAN_V] > noise_knee_slope_v * width;
        if (steep && cell_socs[k] < knee_below) top_v = fmaxf(top_v, knot_v);
        place += width * passed_share(seen->voltage_v, &below_v, knot_v);
    }
    const int at_knee = seen->voltage_v < top_v && seen->counted < 0.0f && soc < 0.5f &&
                        seen->distrust_v2 < believed_v2 && bank->sigma < noise_known_sigma;
    const float depth = 1.0f - fmaxf(place, cell_socs[1]), gain = at_knee ? knee_gain : 0.0f;
    const float fade = depth / fmaxf(1.0f - soc, 0.5f) - 1.0f - seen->thermal_fade;
    const float limited = fminf(fmaxf(fade, state_limits[FADE]), state_limits[SOC_STATES + FADE]);
    const float kept = (1.0f - gain) * expf(-seen->moved / knee_memory);
    bank->knee_weight = kept * bank->knee_weight + gain;
    bank->knee_fade = kept * bank->knee_fade + gain * limited;
}

static void bank_predict(soc_bank *bank, const soc_evidence *seen)
{
    /* A lasting contradiction may be a fault of the current sensor, so the count is doubted. */
    const float doubt_c = bank->flagged > SOC_RESTARTED_BLOCKS ? blind_doubt_c : 0.0f;
    const float doubt = seen->doubt + doubt_c * seen->interval_s / SECONDS_PER_HOUR;
    /* A sensor that fails just after a restart is what caused it. */
    const int misled = seen->doubt > 0.0f && seen->distrust_v2 >= believed_v2 && bank->flagged;
    float change[SOC_STATES];
    for (int i = 0; i < SOC_STATES; i++)
        change[i] = expm1f(-(seen->interval_s + seen->asleep_s) * forgetting_per_s[i]);
    for (int k = 0; k < SOC_FILTERS; k++) {
        soc_filter *f = &bank->filters[k];
        predict(f, seen, change, prior_variances + k * SOC_STATES);
        const float sigma = sqrtf(fmaxf(P(f, SOC, SOC).value, 0.0f));
        const float gained = fmaxf(doubt, misled ? widest_sigma - sigma : 0.0f);
        add(&P(f, SOC, SOC), gained * (2.0f * sigma + gained));
    }
}
