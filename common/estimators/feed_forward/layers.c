static float feed_forward(const float *x)
{
    float first[SOC_UNITS], second[SOC_UNITS], soc;
    dense(layer_1, x, SOC_INPUTS, first, SOC_UNITS);
    for (int k = 0; k < SOC_UNITS; k++) first[k] = tanhf(first[k]);
    dense(layer_2, first, SOC_UNITS, second, SOC_UNITS);
    for (int k = 0; k < SOC_UNITS; k++) second[k] = tanhf(second[k]);
    dense(layer_out, second, SOC_UNITS, &soc, 1);
    return soc;
}
