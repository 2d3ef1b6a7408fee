/* The method's network: one step of one state, giving the SOC. */
static float network_step(float *state, const float *x);

static float lanes_step(soc_lanes *lanes, const float *x)
{
    float soc = 0.0f;
    if (SOC_HOP && lanes->since_restart++ == SOC_HOP) {
        for (int k = 0; k < SOC_LANE_SIZE; k++) lanes->state[lanes->oldest][k] = 0.0f;
        lanes->oldest = (lanes->oldest + 1) % SOC_LANES;
        lanes->since_restart = 1;
    }
    for (int lane = 0; lane < SOC_LANES; lane++) {
        const float own = network_step(lanes->state[lane], x);
        if (lane == lanes->oldest) soc = own;
    }
    return soc;
}
