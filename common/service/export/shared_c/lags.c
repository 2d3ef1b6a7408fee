enum { FAST_PAIR, SLOW_PAIR, RECENT_DIRECTION };

static inline void follow(soc_sum *lag, float target, float time_constants)
{
    add(lag, -expm1f(-time_constants) * (target - lag->value));
}

/* The currents through the two RC pairs, in C, and the hysteresis from -1 to 1. */
static void follow_circuit(soc_sum *lags, const soc_sample *sample)
{
    const float rate_c = sample->current_a / SOC_CAPACITY_AH;
    const float moved = fabsf(rate_c) * sample->interval_s / SECONDS_PER_HOUR;
    for (int k = FAST_PAIR; k <= SLOW_PAIR; k++)
        follow(&lags[k], rate_c, sample->interval_s / cell_time_constants_s[k]);
    follow(&lags[RECENT_DIRECTION], copysignf(1.0f, rate_c), moved / hysteresis_soc);
}
