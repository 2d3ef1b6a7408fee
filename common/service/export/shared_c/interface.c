#define SHORTEST_SLEEP_S 10.0f
#define LONGEST_SLEEP_S 1e8f
/* A label on the rated capacity strays a little outside 0 to 1. */
#define TOLERATED_EXCESS 0.05f

/* NAN stays NAN. */
static float held(float value, float lowest, float highest)
{
    return value < lowest ? lowest : value > highest ? highest : value;
}

void soc_init(soc_state *state, float initial_soc)
{
    clear(state, sizeof *state);
    state->soc = initial_soc >= -0.5f && initial_soc <= 1.5f ? initial_soc : NAN;
}

#ifndef SOC_WATCHES_SENSORS
/* The state's layout is fixed, and only a method that watches its sensors needs these two. */
#define JUST_WOKEN(state) ((state)->missed_s)
#define RESTED_V(state) ((state)->patched_s)
#define REST_A (0.05f * SOC_CAPACITY_AH)
/* No resting cell's voltage rises by this factor to above HIGH_V. */
#define MOST_RISE 1.04f
#define HIGH_V 3.8f

/* For the first sample after a long sleep. */
static void resume(soc_state *state, float voltage_v, float current_a)
{
    if (current_a < REST_A && RESTED_V(state) > 0.0f &&
        voltage_v > fmaxf(MOST_RISE * RESTED_V(state), HIGH_V)) {
        soc_init(state, NAN);
        state->status = SOC_RESTARTED;
        return;
    }
    /* A network cannot be told its SOC, so it keeps its memory, and only its filter begins again.
     * A circuit is stale. */
#ifndef REMEMBERS_SAMPLES
    soc_init(state, state->soc);
#endif
}
#endif

float soc_step(soc_state *state, float interval_s, float voltage_v, float current_a,
               float temperature_c)
{
    /* As in erased flash that was read back without soc_wake. */
    const unsigned lost = state->started != 0 && state->started != 1 ? SOC_STATE_LOST : 0u;
    if (lost) soc_init(state, NAN);
    state->seal = 0;
    state->status = lost;
    /* NAN fails every comparison. */
    const int has_temperature = fabsf(temperature_c) < 1e6f;
    int is_whole = has_temperature;
#ifdef SOC_NEEDS_NO_VOLTAGE
    /* It knows 0 V for a fault, and goes on counting. */
    if (!(fabsf(voltage_v) < 1e6f)) {
        voltage_v = 0.0f;
        is_whole = 0;
    }
#endif
#ifdef SOC_WATCHES_SENSORS
    const int begins = !state->started, is_woken = state->method.asleep_s > 0.0f;
#else
    const int is_woken = JUST_WOKEN(state) < 0.0f, begins = !state->started || is_woken;
#endif
    if (is_woken) interval_s = 0.0f;
    int is_sound = fabsf(voltage_v) + fabsf(current_a) < 1e6f && interval_s >= 0.0f && interval_s < 1e9f;
#ifdef SOC_SERIES
    if (voltage_v > SOC_MOST_CELL_V) voltage_v /= SOC_PACK_VOLTAGE_RATIO;
#endif
#ifdef SOC_WATCHES_SENSORS
    /* A caller who takes a sample that lacks a value for a refused one passes its time again. */
    if (interval_s > state->patched_s + 0.5f * SOC_PERIOD_S) interval_s -= state->patched_s;
    if (is_sound) state->patched_s = is_whole || begins ? 0.0f : state->patched_s + interval_s;
    state->missed_s = is_sound ? 0.0f : state->missed_s + SOC_PERIOD_S;
#else
    is_sound = is_sound && is_whole;
    if (is_sound) {
        if (is_woken) resume(state, voltage_v, current_a);
        if (current_a > -REST_A) RESTED_V(state) = current_a < REST_A ? voltage_v : 0.0f;
        JUST_WOKEN(state) = 0.0f;
    }
#endif
#ifdef LOWEST_C
    temperature_c = held(temperature_c, LOWEST_C, HIGHEST_C);
#endif
    if (is_sound) {
        const soc_sample sample = {begins ? 0.0f : interval_s, voltage_v, current_a,
                                   has_temperature ? temperature_c : NAN, !state->started};
        if (begins) begin(&state->method, &sample, state->soc);
        state->started = 1;
        state->soc = advance(&state->method, &sample);
        if (!(fabsf(state->soc - 0.5f) <= 0.5f + TOLERATED_EXCESS)) state->status |= SOC_OUT_OF_RANGE;
    } else {
        state->status |= SOC_BAD_SAMPLE;
    }
    return held(state->soc, 0.0f, 1.0f);
}

unsigned soc_status(const soc_state *state)
{
    if (state->started != 0 && state->started != 1) return SOC_STATE_LOST;
#ifdef SOC_WATCHES_SENSORS
    return state->status | state->method.status;
#else
    return state->status;
#endif
}

float soc_remaining_ah(const soc_state *state)
{
    if ((state->started != 0 && state->started != 1) || isnan(state->soc)) return NAN;
#ifdef SOC_WATCHES_SENSORS
    return fmaxf(remaining_ah(state), 0.0f);
#else
    return held(state->soc, 0.0f, 1.0f) * SOC_CAPACITY_AH;
#endif
}

/* A CRC-32 of all that comes before the seal, begun from the model's ID. It is never 0. */
static unsigned long seal_of(const soc_state *state)
{
    const unsigned char *byte = (const unsigned char *)state;
    unsigned long crc = SOC_MODEL_ID;
    for (; byte < (const unsigned char *)&state->seal; byte++) {
        crc ^= *byte;
        for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1ul ? 0xedb88320ul : 0ul);
    }
    return crc ? crc : 1ul;
}

void soc_sleep(soc_state *state)
{
    state->seal = seal_of(state);
}

int soc_wake(soc_state *state, float asleep_s)
{
    if (state->seal != seal_of(state)) {
        soc_init(state, NAN);
        state->status = SOC_STATE_LOST;
        return 0;
    }
    if (!(asleep_s >= 0.0f && asleep_s < LONGEST_SLEEP_S)) asleep_s = LONGEST_SLEEP_S;
    state->seal = 0;
    if (!state->started || asleep_s < SHORTEST_SLEEP_S) return 1;
#ifdef SOC_WATCHES_SENSORS
    relax(&state->method, asleep_s);
#else
    JUST_WOKEN(state) = -1.0f; /* Earlier releases left times of 0 or more there. */
#endif
    return 1;
}
