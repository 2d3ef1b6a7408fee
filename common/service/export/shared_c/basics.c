#if defined(__FAST_MATH__) || defined(_M_FP_FAST) || defined(__ASSOCIATIVE_MATH__) || \
    (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "Fast or finite math would remove the compensated sums and the checks for NAN."
#endif

#ifdef __cplusplus
#define RESTRICT __restrict
#else
#define RESTRICT restrict
#endif

#define SECONDS_PER_HOUR 3600.0f

/* Byte by byte, so that equal states are equal in memory too. */
static void clear(void *memory, unsigned long size)
{
    for (unsigned long k = 0; k < size; k++) ((unsigned char *)memory)[k] = 0;
}

static inline void add(soc_sum *sum, float step)
{
    const float owed = step + sum->lost, total = sum->value + owed;
    sum->lost = owed - (total - sum->value);
    sum->value = total;
}

static inline float soc_of_charge(float current_a, float interval_s)
{
    return current_a * interval_s / (SECONDS_PER_HOUR * SOC_CAPACITY_AH);
}

/* Linear between rising knots, and level beyond them. */
static inline float interpolate(float x, const float *xs, const float *ys, int knots)
{
    int low = 0, high = knots - 1;
    if (x <= xs[low]) return ys[low];
    if (x >= xs[high]) return ys[high];
    while (high - low > 1) {
        const int middle = (low + high) / 2;
        if (x < xs[middle]) high = middle;
        else low = middle;
    }
    /* From the nearer knot, since the outermost ones lie far away. */
    const float slope = (ys[high] - ys[low]) / (xs[high] - xs[low]);
    const int near = x - xs[low] < xs[high] - x ? low : high;
    return ys[near] + slope * (x - xs[near]);
}

/* y += x W, where W has a row for each of the inputs. */
static inline void add_product(const float *RESTRICT w, const float *RESTRICT x, int inputs,
                               float *RESTRICT y, int outputs)
{
    for (int i = 0; i < inputs; i++)
        for (int k = 0; k < outputs; k++) y[k] += x[i] * w[i * outputs + k];
}

/* y = x W + b, where the bias b is the row after those of W. */
static inline void dense(const float *RESTRICT w, const float *RESTRICT x, int inputs,
                         float *RESTRICT y, int outputs)
{
    for (int k = 0; k < outputs; k++) y[k] = w[inputs * outputs + k];
    add_product(w, x, inputs, y, outputs);
}

static inline float sigmoid(float x)
{
    return 1.0f / (1.0f + expf(x < -80.0f ? 80.0f : -x));
}

typedef struct {
    float interval_s, voltage_v, current_a, temperature_c;
    int is_first;
} soc_sample;
