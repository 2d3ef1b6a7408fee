/* All that is known of one cell. It holds no pointer, so its bytes can be stored over a power cycle
 * and read back by the same build of the same model: see soc_sleep. */
typedef struct {
    int started;
    float soc;
    soc_method method;
    /* Since the last sample that was finite throughout: the seconds refused, and those counted. */
    float missed_s, patched_s;
    unsigned status;
    unsigned long seal;
} soc_state;

/* initial_soc is from 0 to 1, or NAN when it is unknown. */
void soc_init(soc_state *state, float initial_soc);

/* Call this every SOC_PERIOD_S. It returns the SOC, from 0 to 1. Positive current charges.
 * interval_s is the time since the last accepted sample. It is ignored for the first, and after a
 * sleep of 10 s or more. A shorter sleep is only a pause, and interval_s must include it.
 * An estimate beyond 0 or 1 is held there, and sets SOC_OUT_OF_RANGE if it is over 0.05 beyond.
 * With no initial_soc, the SOC is NAN until a sample is accepted.
 * A sample that is not finite, is absurdly large or has a negative interval is refused: it
 * sets SOC_BAD_SAMPLE, and gives the estimate before it. With SOC_WATCHES_SENSORS, a sample that
 * lacks only its temperature is accepted. With SOC_SERIES, the voltage may be the pack's or a
 * cell's. */
float soc_step(soc_state *state, float interval_s, float voltage_v, float current_a,
               float temperature_c);

/* 0 when all is well with the latest estimate, and otherwise a sum of the bits above. */
unsigned soc_status(const soc_state *state);

/* The charge that is left above empty, or NAN while the SOC is unknown. */
float soc_remaining_ah(const soc_state *state);

/* Seal the state with a checksum and SOC_MODEL_ID. Then store its bytes. */
void soc_sleep(soc_state *state);

/* Call this on the bytes that you read back. It lets the cell rest for asleep_s (NAN if unknown),
 * and returns 1. If they are damaged or another model's, it starts afresh and returns 0. */
int soc_wake(soc_state *state, float asleep_s);

#ifdef SOC_HAS_SIGMA
/* The standard deviation of the latest SOC. The 95 % band is 1.96 times this to each side. */
float soc_sigma(const soc_state *state);

/* The label's capacity, scaled by how this cell's compares with that of the training runs. */
float soc_capacity_ah(const soc_state *state);
#endif
