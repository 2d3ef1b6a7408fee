/* Figure 3: two LSTM layers for each input, joined by one linear layer. */
static float network_step(float *state, const float *x)
{
    enum { WIDE = SOC_UNITS_1, NARROW = SOC_UNITS_2 };
    float joined[3 * NARROW], soc;
    for (int branch = 0; branch < 3; branch++) {
        float *h1 = state + branch * 2 * (WIDE + NARROW), *h2 = h1 + 2 * WIDE;
        const float *first = lstm_1 + branch * (1 + WIDE + 1) * 4 * WIDE;
        const float *second = lstm_2 + branch * (WIDE + NARROW + 1) * 4 * NARROW;
        lstm_step(first, x + branch, 1, h1, h1 + WIDE, WIDE);
        lstm_step(second, h1, WIDE, h2, h2 + NARROW, NARROW);
        for (int k = 0; k < NARROW; k++) joined[branch * NARROW + k] = h2[k];
    }
    dense(output, joined, 3 * NARROW, &soc, 1);
    return soc;
}
