/* Prints the mean seconds of one sample, over the test vectors repeated. */
#include <math.h>
#include <stdio.h>
#include <time.h>

#include "soc_model.h"
#include "soc_test_vectors.h"

#define SAMPLES 300000

int main(void)
{
    static soc_state cell;
    float soc = NAN;
    soc_init(&cell, NAN);
    const clock_t start = clock();
    for (long k = 0; k < SAMPLES; k++) {
        const float *row = soc_test_vectors[k % SOC_TEST_SAMPLES];
        soc = soc_step(&cell, row[0], row[1], row[2], row[3]);
    }
    printf("%g\n", (double)(clock() - start) / CLOCKS_PER_SEC / SAMPLES);
    return isnan(soc);
}
