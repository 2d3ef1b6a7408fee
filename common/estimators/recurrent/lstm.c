static float network_step(float *state, const float *x)
{
    float soc;
    lstm_step(lstm, x, 3, state, state + SOC_UNITS, SOC_UNITS);
    dense(output, state, SOC_UNITS, &soc, 1);
    return soc;
}
