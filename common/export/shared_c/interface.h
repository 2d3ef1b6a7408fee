/* All that is known of one cell. It holds no pointer, so it can be stored over a power cycle and
 * read back by the same build of the same model: keep SOC_MODEL_ID beside it. */
typedef struct {
    int started;
    float soc;
    soc_method method;
} soc_state;

/* initial_soc is from 0 to 1, or NAN when it is unknown. */
void soc_init(soc_state *state, float initial_soc);

/* Call this every SOC_PERIOD_S. It returns the SOC, from 0 to 1. Positive current charges.
 * interval_s is the time since the last accepted sample, and is ignored for the first.
 * A sample that is not finite, is absurdly large or has a negative interval leaves the state as it
 * was, and gives the estimate before it. */
float soc_step(soc_state *state, float interval_s, float voltage_v, float current_a,
               float temperature_c);

#ifdef SOC_HAS_SIGMA
/* The standard deviation of the latest SOC. The 95 % band is 1.96 times this to each side. */
float soc_sigma(const soc_state *state);

/* The label's capacity, scaled by how this cell's compares with that of the training runs. */
float soc_capacity_ah(const soc_state *state);
#endif
