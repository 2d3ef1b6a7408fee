/* One circuit was fitted for each temperature. */
static int nearest_circuit(float temperature_c)
{
    int best = 0;
    for (int k = 1; k < SOC_CIRCUITS; k++)
        if (fabsf(circuit_temperature_c[k] - temperature_c) <
            fabsf(circuit_temperature_c[best] - temperature_c))
            best = k;
    return best;
}

/* A first guess from one sample, taking the cell as relaxed. */
static float soc_from_voltage(const soc_sample *sample)
{
    const int circuit = nearest_circuit(sample->temperature_c);
    const float *socs = ocv_soc + circuit * SOC_KNOTS, *volts = ocv_v + circuit * SOC_KNOTS;
    const float rested_v = sample->voltage_v - circuit_r0_ohm[circuit] * sample->current_a;
    float below_v = volts[0], soc = rested_v < below_v ? 0.0f : 1.0f;
    for (int k = 1; k < SOC_KNOTS; k++) {
        const float above_v = fmaxf(below_v, volts[k]); /* A dip in the curve counts as level. */
        if (below_v <= rested_v && rested_v < above_v)
            soc = socs[k] - (socs[k] - socs[k - 1]) * (above_v - rested_v) / (above_v - below_v);
        below_v = above_v;
    }
    return fminf(fmaxf(soc, 0.0f), 1.0f);
}
