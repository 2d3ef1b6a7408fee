/* Section 3.2: one LSTM layer, or two, over a window of two inputs. */
static float network(const float *window, const float *lower, const float *upper, const float *last)
{
    float h[2][SOC_UNITS] = {{0.0f}}, c[2][SOC_UNITS] = {{0.0f}}, soc;
    for (int step = 0; step < SOC_WINDOW; step++) {
        lstm_step(lower, window + 2 * step, 2, h[0], c[0], SOC_UNITS);
        if (upper) lstm_step(upper, h[0], SOC_UNITS, h[1], c[1], SOC_UNITS);
    }
    dense(last, h[upper != 0], SOC_UNITS, &soc, 1);
    return soc;
}

static void begin(soc_method *method, const soc_sample *sample, float initial_soc)
{
    ukf_begin(&method->ukf, sample, initial_soc);
}

static float advance(soc_method *method, const soc_sample *sample)
{
    float signals[2] = {sample->voltage_v, sample->current_a}, estimates[2];
    scale(signals, 2, first_offset, first_gain);
    slide(method->signals, SOC_WINDOW, signals, 2, sample->is_first);
    estimates[0] = ukf_step(&method->ukf, sample);
    estimates[1] = network(method->signals, first_lstm_1, first_lstm_2, first_output);
    scale(estimates, 2, second_offset, second_gain);
    slide(method->estimates, SOC_WINDOW, estimates, 2, sample->is_first);
    return network(method->estimates, second_lstm_1, 0, second_output);
}
