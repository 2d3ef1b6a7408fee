/* Rows of four floats in; the SOC, sigma, capacity, remaining charge and status out. After every
 * sample the state goes through bytes, as over a power cycle. A negative interval is a sleep. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "soc_model.h"

int main(int count, char **arguments)
{
    static unsigned char stored[sizeof(soc_state)];
    soc_state cell, other;
    float row[4];
    soc_init(&cell, count > 1 ? strtof(arguments[1], NULL) : NAN);
    soc_init(&other, 0.1f);
    memcpy(stored, &cell, sizeof cell);
    for (long k = 0; fread(row, sizeof row, 1, stdin); k++) {
        float out[5] = {0.0f};
        if (k < 50) soc_step(&other, 1.0f, 3.3f, 1.0f, 5.0f); /* Another cell disturbs nothing. */
        memset(&cell, 0xff, sizeof cell);
        memcpy(&cell, stored, sizeof cell);
        if (row[0] < 0.0f) {
            soc_sleep(&cell);
            if (!soc_wake(&cell, -row[0])) return 3;
            row[0] = 1.0f;
        }
        out[0] = soc_step(&cell, row[0], row[1], row[2], row[3]);
        memcpy(stored, &cell, sizeof cell);
#ifdef SOC_HAS_SIGMA
        out[1] = soc_sigma(&cell);
        out[2] = soc_capacity_ah(&cell);
#endif
        out[3] = soc_remaining_ah(&cell);
        out[4] = (float)soc_status(&cell);
        fwrite(out, sizeof out, 1, stdout);
    }
    return 0;
}
