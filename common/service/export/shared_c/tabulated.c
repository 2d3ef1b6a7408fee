enum { OCV, R0, BEND, R1, R2, HYSTERESIS, ELEMENTS };

/* A place between two knots. */
typedef struct {
    int low, high;
    float share;
} soc_place;

/* Beyond the knots the share goes on past 0 and 1. */
static inline soc_place locate(float x, const float *knots, int count)
{
    soc_place place = {0, count - 1, 0.0f};
    while (place.high - place.low > 1) {
        const int middle = (place.low + place.high) / 2;
        if (x < knots[middle]) place.high = middle;
        else place.low = middle;
    }
    if (count > 1) place.share = (x - knots[place.low]) / (knots[place.high] - knots[place.low]);
    return place;
}

static inline soc_place locate_temperature(float temperature_c)
{
    soc_place place = locate(temperature_c, cell_temperatures_c, SOC_TEMPERATURES);
    place.share = fminf(fmaxf(place.share, 0.0f), 1.0f);
    return place;
}

/* From the nearer knot, since the outermost ones lie far away. */
static inline float between(soc_place place, float low, float high)
{
    return place.share < 0.5f ? low + place.share * (high - low)
                              : high - (1.0f - place.share) * (high - low);
}

static inline float at(soc_place place, const float *values, int stride)
{
    return between(place, values[place.low * stride], values[place.high * stride]);
}

static inline float element_at(soc_place warmth, int element, int knot)
{
    return at(warmth, cell_elements + element * SOC_KNOTS + knot, ELEMENTS * SOC_KNOTS);
}

/* The sum of the elements at one knot, each times its multiplier. */
static inline float cell_voltage(soc_place warmth, const float *multipliers, int knot)
{
    float voltage_v = 0.0f;
    for (int e = 0; e < ELEMENTS; e++) voltage_v += multipliers[e] * element_at(warmth, e, knot);
    return voltage_v;
}

static inline float counted_soc(const soc_sample *sample, soc_place warmth)
{
    const float capacity_ah = at(warmth, cell_capacities_ah, 1);
    return sample->current_a * sample->interval_s / (SECONDS_PER_HOUR * capacity_ah);
}

static inline float within_label(float soc)
{
    return fminf(fmaxf(soc, cell_soc_range[0]), cell_soc_range[1]);
}

/* How much of the way to the next knot a voltage has passed. A dip in the curve counts as level,
 * so `below_v` follows the highest knot so far. */
static inline float passed_share(float voltage_v, float *below_v, float next_v)
{
    const float passed = (voltage_v - *below_v) / fmaxf(next_v - *below_v, 1e-6f);
    *below_v = fmaxf(*below_v, next_v);
    return fminf(fmaxf(passed, 0.0f), 1.0f);
}

/* The SOC from one sample, taking the cell as relaxed. */
static inline float first_guess(const soc_sample *sample)
{
    const soc_place warmth = locate_temperature(sample->temperature_c);
    const float bent = asinhf(sample->current_a / cell_bend_a);
    const float multipliers[ELEMENTS] = {1.0f, sample->current_a, bent, 0.0f, 0.0f, 0.0f};
    const float fade = at(warmth, cell_fades, 1) + at(warmth, cell_thermal_fades, 1);
    float below_v = cell_voltage(warmth, multipliers, 0), place = cell_socs[0];
    for (int k = 1; k < SOC_KNOTS; k++) {
        const float next_v = cell_voltage(warmth, multipliers, k);
        place += passed_share(sample->voltage_v, &below_v, next_v) * (cell_socs[k] - cell_socs[k - 1]);
    }
    return within_label((place + fade) / (1.0f + fade));
}
