/* Its estimate rests on the samples that it remembers: see resume. */
#define REMEMBERS_SAMPLES 1

/* One step of an LSTM. W has rows for the inputs, then for h, then the bias. Its columns are the
 * input, forget, candidate and output gates. */
static inline void lstm_step(const float *w, const float *x, int inputs, float *h, float *c,
                             int units)
{
    float gates[4 * SOC_UNITS];
    dense(w + inputs * 4 * units, h, units, gates, 4 * units);
    add_product(w, x, inputs, gates, 4 * units);
    for (int k = 0; k < units; k++) {
        const float candidate = tanhf(gates[2 * units + k]);
        c[k] = sigmoid(gates[units + k]) * c[k] + sigmoid(gates[k]) * candidate;
        h[k] = sigmoid(gates[3 * units + k]) * tanhf(c[k]);
    }
}

static inline void scale(float *x, int inputs, const float *offset, const float *gain)
{
    for (int i = 0; i < inputs; i++) x[i] = (x[i] - offset[i]) * gain[i];
}

/* Add x as the last of a window's rows. The first sample stands in for those before it. */
static inline void slide(float *window, int rows, const float *x, int inputs, int is_first)
{
    const int kept = is_first ? 0 : (rows - 1) * inputs;
    for (int k = 0; k < kept; k++) window[k] = window[k + inputs];
    for (int k = kept; k < rows * inputs; k++) window[k] = x[k % inputs];
}
