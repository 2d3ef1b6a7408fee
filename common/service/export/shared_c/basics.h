/* A sum that also keeps what rounding drops. At 1 Hz, a milliampere moves the SOC of a 2 Ah cell
 * by about as much as a float can resolve. */
typedef struct {
    float value, lost;
} soc_sum;
