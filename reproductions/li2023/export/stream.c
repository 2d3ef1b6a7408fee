#define HEAD (SOC_UNITS / SOC_HEADS)
#define MATRIX ((SOC_UNITS + 1) * SOC_UNITS)

/* Add an LSTM layer's output to each step of the sequence. The inputs may be the sequence. */
static void add_lstm(const float *w, const float *inputs, int width, float *sequence)
{
    float h[SOC_UNITS] = {0.0f}, c[SOC_UNITS] = {0.0f};
    for (int step = 0; step < SOC_WINDOW; step++) {
        lstm_step(w, inputs + step * width, width, h, c, SOC_UNITS);
        for (int k = 0; k < SOC_UNITS; k++) sequence[step * SOC_UNITS + k] += h[k];
    }
}

/* Equations 10 to 13, added to the steps from `first` on. W holds the matrices of the query, the
 * key, the value and the output. */
static void add_attention(const float *w, float *sequence, int first)
{
    float keys[SOC_WINDOW][SOC_UNITS], values[SOC_WINDOW][SOC_UNITS];
    for (int step = 0; step < SOC_WINDOW; step++) {
        dense(w + MATRIX, sequence + step * SOC_UNITS, SOC_UNITS, keys[step], SOC_UNITS);
        dense(w + 2 * MATRIX, sequence + step * SOC_UNITS, SOC_UNITS, values[step], SOC_UNITS);
    }
    for (int step = first; step < SOC_WINDOW; step++) {
        float query[SOC_UNITS], heads[SOC_UNITS] = {0.0f}, attended[SOC_UNITS];
        dense(w, sequence + step * SOC_UNITS, SOC_UNITS, query, SOC_UNITS);
        for (int at = 0; at < SOC_UNITS; at += HEAD) {
            float scores[SOC_WINDOW] = {0.0f}, top = -INFINITY, total = 0.0f;
            for (int t = 0; t < SOC_WINDOW; t++) {
                for (int k = at; k < at + HEAD; k++) scores[t] += query[k] * keys[t][k];
                top = fmaxf(top, scores[t] /= sqrtf(HEAD));
            }
            for (int t = 0; t < SOC_WINDOW; t++) total += scores[t] = expf(scores[t] - top);
            for (int t = 0; t < SOC_WINDOW; t++)
                for (int k = at; k < at + HEAD; k++) heads[k] += scores[t] / total * values[t][k];
        }
        dense(w + 3 * MATRIX, heads, SOC_UNITS, attended, SOC_UNITS);
        for (int k = 0; k < SOC_UNITS; k++) sequence[step * SOC_UNITS + k] += attended[k];
    }
}

/* It has no filter, so a known SOC is of no use to it. */
static void begin(soc_method *method, const soc_sample *sample, float initial_soc)
{
    (void)method, (void)sample, (void)initial_soc;
}

static float advance(soc_method *method, const soc_sample *sample)
{
    float x[3] = {sample->voltage_v, sample->current_a, sample->temperature_c};
    float sequence[SOC_WINDOW * SOC_UNITS], soc;
    scale(x, 3, input_offset, input_gain);
    slide(method->window, SOC_WINDOW, x, 3, sample->is_first);
    for (int step = 0; step < SOC_WINDOW; step++)
        dense(shortcut, method->window + 3 * step, 3, sequence + step * SOC_UNITS, SOC_UNITS);
    add_lstm(lstm_1, method->window, 3, sequence);
    add_lstm(lstm_2, sequence, SOC_UNITS, sequence);
    add_attention(attention, sequence, 0);
    add_attention(attention + 4 * MATRIX, sequence, SOC_WINDOW - 1); /* Only the last is read. */
    dense(output, sequence + (SOC_WINDOW - 1) * SOC_UNITS, SOC_UNITS, &soc, 1);
    return soc;
}
