/* The columns of both matrices are the update, reset and candidate gates. */
static float network_step(float *h, const float *x)
{
    float given[3 * SOC_UNITS], own[3 * SOC_UNITS], soc;
    dense(gru_input, x, 3, given, 3 * SOC_UNITS);
    dense(gru_state, h, SOC_UNITS, own, 3 * SOC_UNITS);
    for (int k = 0; k < SOC_UNITS; k++) {
        const float z = sigmoid(given[k] + own[k]);
        const float r = sigmoid(given[SOC_UNITS + k] + own[SOC_UNITS + k]);
        h[k] = z * h[k] + (1.0f - z) * tanhf(given[2 * SOC_UNITS + k] + r * own[2 * SOC_UNITS + k]);
    }
    dense(output, h, SOC_UNITS, &soc, 1);
    return soc;
}
