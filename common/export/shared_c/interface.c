void soc_init(soc_state *state, float initial_soc)
{
    /* Byte by byte, so that equal states are equal in memory too. */
    for (unsigned k = 0; k < sizeof *state; k++) ((unsigned char *)state)[k] = 0;
    state->soc = initial_soc >= -0.5f && initial_soc <= 1.5f ? initial_soc : NAN;
}

float soc_step(soc_state *state, float interval_s, float voltage_v, float current_a,
               float temperature_c)
{
    const float size = fabsf(voltage_v) + fabsf(current_a) + fabsf(temperature_c);
    const int is_first = !state->started;
    const soc_sample sample = {is_first ? 0.0f : interval_s, voltage_v, current_a, temperature_c,
                               is_first};
    /* NAN fails every comparison. */
    if (!(size < 1e6f && interval_s >= 0.0f && interval_s < 1e9f)) return state->soc;
    if (is_first) begin(&state->method, &sample, state->soc);
    state->started = 1;
    return state->soc = advance(&state->method, &sample);
}
