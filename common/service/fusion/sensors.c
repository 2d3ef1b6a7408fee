/* The evidence that the voltage is stuck, from steps of the current and from a discharge; and that
 * the current is, from rises and falls of the voltage. */
enum { STEPS, DISCHARGE, RISES, FALLS, EVIDENCES };

typedef struct {
    unsigned status;
    /* The voltage leapt; this sample checks the SOC; no sample before it is to be believed. */
    int leapt, checks, begins;
    float step_c;
} soc_watched;

/* A temperature that is not known is replaced by the last that was, and so is an impossible
 * current. An impossible interval becomes 0. */
static soc_watched watch_sensors(soc_watch *watch, soc_sample *sample)
{
    soc_watched found = {0u, 0, 0, 0, 0.0f};
    if (sample->temperature_c > limit_possible_c[0] && sample->temperature_c < limit_possible_c[1])
        watch->temperature_c = sample->temperature_c;
    else found.status |= SOC_NO_TEMPERATURE;
    sample->temperature_c = watch->temperature_c;

    const int follows = watch->has_previous, is_spike = fabsf(sample->current_a) > limit_possible_a;
    if (is_spike) sample->current_a = follows ? watch->current_a : 0.0f;
    const int is_leap = sample->interval_s > limit_longest_s ||
                        fabsf(soc_of_charge(sample->current_a, sample->interval_s)) > 1.0f;
    if (is_leap) sample->interval_s = 0.0f;
    if (is_spike || is_leap) found.status |= SOC_CHARGE_IMPOSSIBLE;
    const float step_v = follows ? sample->voltage_v - watch->voltage_v : 0.0f;
    const float step_a = follows ? fabsf(sample->current_a - watch->current_a) : 0.0f;
    /* Some loggers give the voltage's response one sample late. */
    const float recent_a = follows ? fmaxf(step_a, watch->step_a) : 0.0f, size_v = fabsf(step_v);
    /* Steady loads may show no resistance, and a current that moves is still not stuck. */
    const float ohms = fmaxf(at(locate_temperature(sample->temperature_c), usual_ohms, 1),
                             clearing_v / SOC_CAPACITY_AH);
    const float discharged = soc_of_charge(-sample->current_a, sample->interval_s);
    const float noise_a = fminf(recent_a, limit_noise_c * SOC_CAPACITY_AH);
    const float quiet_v = noise_v + ohms * noise_a;
    const float moved_v = ohms * (recent_a - noise_a) + clearing_v * sample->interval_s / swing_time_s;
    const float gained_v[EVIDENCES] = {
        ohms * (step_a - taper_c * SOC_CAPACITY_AH) - 2.0f * limit_noise_v,
        least_slope_v * discharged, step_v - quiet_v, -step_v - quiet_v};
    const float faded_v[EVIDENCES] = {fmaxf(size_v - limit_noise_v, 0.0f), size_v, moved_v, moved_v};
    int over[EVIDENCES];
    for (int k = 0; k < EVIDENCES; k++) {
        const float sum_v = watch->evidence_v[k] + fminf(fmaxf(gained_v[k], 0.0f), most_evidence_v);
        watch->evidence_v[k] = sum_v > 1e-6f ? sum_v * expf(-faded_v[k] / clearing_v) : 0.0f;
        over[k] = watch->evidence_v[k] > limit_stuck_v;
    }
    const int possible =
        sample->voltage_v > limit_possible_v[0] && sample->voltage_v < limit_possible_v[1];
    if (!possible) found.status |= SOC_VOLTAGE_IMPOSSIBLE;
    if (over[STEPS] || over[DISCHARGE]) found.status |= SOC_VOLTAGE_STUCK;
    if (over[RISES] && over[FALLS]) found.status |= SOC_CURRENT_STUCK;

    const float explained_v = most_ohms * ohms * recent_a;
    const int rises = step_v > power_up_share * limit_leap_v + explained_v / 2.0f;
    found.leapt = size_v > limit_leap_v + explained_v && !(found.status & SOC_CURRENT_STUCK);
    /* A rise may be a charge that went unseen. A fall is more likely a load that did. */
    if ((found.leapt && step_v > 0.0f) || !possible) watch->since_leap = 0;
    else if (watch->since_leap <= SOC_LEAP_SAMPLES) watch->since_leap++;
    found.checks = is_leap || watch->since_leap == SOC_LEAP_SAMPLES;
    found.begins = possible && watch->samples &&
                   (!watch->had_voltage || (rises && watch->samples < SOC_POWER_UP_SAMPLES));
    found.step_c = step_a / SOC_CAPACITY_AH;

    if (watch->samples < SOC_POWER_UP_SAMPLES) watch->samples++;
    watch->had_voltage |= possible;
    watch->has_previous = 1;
    watch->voltage_v = sample->voltage_v;
    watch->current_a = sample->current_a;
    watch->step_a = step_a;
    return found;
}
