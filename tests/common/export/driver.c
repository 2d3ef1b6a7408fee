/* Rows of four floats in; the SOC, sigma and capacity out. After every sample the state goes
 * through bytes, as over a power cycle. Exits with 3 if a sample that is not finite changed it. */
#include <math.h>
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
        float out[3] = {0.0f, 0.0f, 0.0f};
        if (k < 50) soc_step(&other, 1.0f, 3.3f, 1.0f, 5.0f); /* Another cell disturbs nothing. */
        memset(&cell, 0xff, sizeof cell);
        memcpy(&cell, stored, sizeof cell);
        out[0] = soc_step(&cell, row[0], row[1], row[2], row[3]);
        if (!isfinite(row[0] + row[1] + row[2] + row[3]) && memcmp(stored, &cell, sizeof cell))
            return 3;
        memcpy(stored, &cell, sizeof cell);
#ifdef SOC_HAS_SIGMA
        out[1] = soc_sigma(&cell);
        out[2] = soc_capacity_ah(&cell);
#endif
        fwrite(out, sizeof out, 1, stdout);
    }
    return 0;
}
