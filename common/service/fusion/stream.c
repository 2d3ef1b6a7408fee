/* By then every average has filled, and a float still counts the seconds. */
#define SETTLED_S 1e5f
#define SHORT_ROWS ((long)SOC_SHORT_BLOCKS * SOC_UPDATE_EVERY)
#define LONG_BLOCK (SOC_LONGER * SOC_UPDATE_EVERY)

static void begin(soc_method *method, const soc_sample *sample, float initial_soc)
{
    /* For a discharge, a rest and a charge: a constant, a slope, and a covariance. */
    const float rate_c = sample->current_a / SOC_CAPACITY_AH;
    const float *row = switch_on + 8 * ((rate_c >= -rest_c) + (rate_c >= rest_c));
    for (int k = 0; k < 6; k++)
        method->first_pairs[k] = k < 2 ? row[k] + row[2 + k] * rate_c : row[2 + k];
    method->initial_soc = initial_soc;
    method->watch.temperature_c = cell_temperatures_c[SOC_TEMPERATURES / 2];
    method->watch.since_leap = SOC_LEAP_SAMPLES + 1;
}

static void follow_load(soc_method *method, const soc_sample *sample, float step_c)
{
    const float rate_c = sample->current_a / SOC_CAPACITY_AH, interval_s = sample->interval_s;
    follow_circuit(method->lags, sample);
    for (int k = 0; k <= SOC_AVERAGES; k++) {
        const float target = k < SOC_AVERAGES ? rate_c : fabsf(rate_c);
        follow(&method->lags[AVERAGES - FAST + k], target, interval_s / averages_s[k]);
    }
    follow_steps(method, interval_s, step_c);
    method->age_s = fminf(method->age_s + interval_s, SETTLED_S);
}

/* The cell has rested. The next sample checks the SOC. */
static void relax(soc_method *method, float asleep_s)
{
    const soc_sample rest = {asleep_s, 0.0f, 0.0f, 0.0f, 0};
    follow_load(method, &rest, 0.0f);
    method->asleep_s += asleep_s;
    method->watch.has_previous = 0;
    clear(method->watch.evidence_v, sizeof method->watch.evidence_v);
}

/* With `alone`, the block keeps this sample's signals and no earlier ones. */
static void add_to_block(soc_method *method, const soc_sample *sample, const soc_watched *watched,
                         int alone)
{
    const float counted = counted_soc(sample, locate_temperature(sample->temperature_c));
    const float own[FAST] = {method->age_s, sample->voltage_v, sample->temperature_c,
                             sample->current_a / SOC_CAPACITY_AH,
                             asinhf(sample->current_a / cell_bend_a)};
    const int is_blind = (watched->status & SOC_CURRENT_STUCK) != 0;
    const int untrue = (watched->status & (SOC_VOLTAGE_IMPOSSIBLE | SOC_VOLTAGE_STUCK)) ||
                       (watched->leapt && !watched->begins);
    const float doubt_c = is_blind ? blind_doubt_c : watched->status ? other_doubt_c : 0.0f;
    if (alone || !method->waited) {
        clear(method->sums, sizeof method->sums);
        method->distrust_v2 = 0.0f;
        method->waited = 0;
    }
    for (int k = 0; k < SIGNALS; k++)
        method->sums[k] += k < FAST ? own[k] : method->lags[k - FAST].value;
    method->waited++;
    method->distrust_v2 += (untrue ? ignored_v2 : 0.0f) + (is_blind ? blind_v2 : 0.0f);
    method->doubt += doubt_c * sample->interval_s / SECONDS_PER_HOUR;
    method->since_s += sample->interval_s;
    method->counted += counted;
    method->moved += fabsf(counted);
}

static void correct(soc_method *method, int is_first, const soc_watched *watched)
{
    float block[SIGNALS], unseen[CORRECTIONS];
    soc_evidence seen;
    for (int k = 0; k < SIGNALS; k++) block[k] = method->sums[k] / (float)method->waited;
    const soc_place warmth = locate_temperature(block[TEMPERATURE]);
    seen.interval_s = method->since_s;
    seen.counted = method->counted;
    seen.moved = method->moved;
    seen.length = fmaxf((float)method->waited / SOC_UPDATE_EVERY, 1.0f);
    seen.voltage_v = block[VOLTAGE];
    seen.thermal_fade = at(warmth, cell_thermal_fades, 1);
    seen.distrust_v2 = method->distrust_v2 / (float)method->waited;
    seen.doubt = method->doubt;
    seen.asleep_s = method->asleep_s;
    seen.checks = watched->checks;
    seen.begins = is_first || watched->begins;
    seen.lasting_v = judge(method, block, unseen);
    expect_voltages(block, unseen, seen.curve);
    if (is_first) method->first_fade = at(warmth, cell_fades, 1);
    if (seen.begins)
        bank_begin(&method->bank, &seen, method->first_fade, method->first_pairs,
                   method->initial_soc);
    else bank_predict(&method->bank, &seen);
    bank_update(&method->bank, &seen);
    watch_the_knee(&method->bank, &seen);
    method->waited = 0;
    method->since_s = method->counted = method->moved = method->doubt = method->asleep_s = 0.0f;
}

static float advance(soc_method *method, const soc_sample *logged)
{
    soc_sample sample = *logged;
    soc_watched watched = watch_sensors(&method->watch, &sample);
    const float *means = method->bank.means;
    const int length = method->row > SHORT_ROWS ? LONG_BLOCK : SOC_UPDATE_EVERY;
    watched.checks |= method->asleep_s > 0.0f;
    /* A check rests on its own sample, as those before it are the ones in doubt. */
    const int alone = watched.checks || watched.begins;
    follow_load(method, &sample, watched.step_c);
    add_to_block(method, &sample, &watched, alone);
    if (alone || method->row % length == 0) correct(method, sample.is_first, &watched);
    if (++method->row > SHORT_ROWS + LONG_BLOCK) method->row -= LONG_BLOCK;
    method->status = watched.status | bank_status(&method->bank);
    const float offset = means[OFFSET] * method->since_s / SECONDS_PER_HOUR;
    return within_label(means[SOC] + method->counted * (1.0f - means[GAIN]) - offset);
}

float soc_sigma(const soc_state *state)
{
    const float uncounted = blind_doubt_c * state->missed_s / SECONDS_PER_HOUR;
    return state->started == 1 ? state->method.bank.sigma + uncounted : NAN;
}

float soc_capacity_ah(const soc_state *state)
{
    if (state->started != 1) return SOC_CAPACITY_AH;
    const soc_bank *bank = &state->method.bank;
    const soc_place warmth = locate_temperature(state->method.watch.temperature_c);
    const float fade = bank->knee_fade + (1.0f - bank->knee_weight) * bank->means[FADE];
    return at(warmth, cell_capacities_ah, 1) / (1.0f + fade + at(warmth, cell_thermal_fades, 1));
}

/* The SOC counts on the label's capacity, so a cell that has lost some is empty above 0. */
static float remaining_ah(const soc_state *state)
{
    const soc_place warmth = locate_temperature(state->method.watch.temperature_c);
    return soc_capacity_ah(state) - (1.0f - state->soc) * at(warmth, cell_capacities_ah, 1);
}
