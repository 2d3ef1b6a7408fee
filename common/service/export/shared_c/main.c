/* An example, and a check of your build: it runs the test vectors through the estimator.
 *
 *     cc -std=c99 -O2 main.c soc_model.c -lm -o check && ./check
 */
#include <math.h>
#include <stdio.h>

#include "soc_model.h"
#include "soc_test_vectors.h"

#define TOLERANCE 1e-3f

int main(void)
{
    static soc_state cell;
    float worst = 0.0f;
    soc_init(&cell, NAN);
    for (int k = 0; k < SOC_TEST_SAMPLES; k++) {
        const float *row = soc_test_vectors[k];
        const float soc = soc_step(&cell, row[0], row[1], row[2], row[3]);
        const float difference = isnan(soc) ? INFINITY : fabsf(soc - row[4]);
        if (difference > worst) worst = difference;
    }
    printf("%s: the largest difference from Python in %d samples is %.2g\n",
           worst <= TOLERANCE ? "Passed" : "FAILED", SOC_TEST_SAMPLES, (double)worst);
    return worst > TOLERANCE;
}
