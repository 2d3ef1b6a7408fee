/* A bare Cortex-M4 that runs the first test vectors, and reports through semihosting. Under QEMU's
 * -icount the SysTick timer advances with the instructions, so a loop of known length gauges it. */
#include <math.h>
#include <stdint.h>

#include "soc_model.h"
#include "soc_test_vectors.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define SYSTICK_VALUE REGISTER(0xE000E018)
#define SAMPLES 20
#define GAUGE_LOOPS 100000u
#define PAINT 0xDEADBEEFu
#define PAINTED_WORDS 16384

extern uint32_t stack_top;
int main(void);

static void host(int operation, const void *argument)
{
    __asm volatile("mov r0, %0; mov r1, %1; bkpt 0xAB" : : "r"(operation), "r"(argument) : "r0", "r1", "memory");
}

static void print(uint32_t value)
{
    char text[12] = {[10] = ' '};
    int first = 10;
    do text[--first] = (char)('0' + value % 10); while (value /= 10);
    host(4, text + first);
}

void reset(void)
{
    REGISTER(0xE000ED88) |= 0xFu << 20; /* Switch the FPU on. */
    __asm volatile("dsb; isb");
    REGISTER(0xE000E014) = 0xFFFFFF;
    REGISTER(0xE000E010) = 5;
    main();
    host(0x18, (void *)0x20026); /* Exit. */
}

__attribute__((section(".vectors"), used)) static const uintptr_t vectors[] = {
    (uintptr_t)&stack_top, (uintptr_t)reset};

static uint32_t ticks_since(uint32_t start)
{
    return (start - SYSTICK_VALUE) & 0xFFFFFF;
}

__attribute__((noinline)) int main(void)
{
    static soc_state cell;
    volatile uint32_t *stack;
    uint32_t loops = GAUGE_LOOPS, ticks = 0, start = SYSTICK_VALUE, words = PAINTED_WORDS;
    float worst = 0.0f;
    __asm volatile("1: subs %0, #1; bne 1b" : "+r"(loops) : : "cc");
    const uint32_t gauge_ticks = ticks_since(start);

    __asm volatile("mov %0, sp" : "=r"(stack));
    for (int k = 1; k <= PAINTED_WORDS; k++) stack[-k] = PAINT;
    soc_init(&cell, NAN);
    for (int k = 0; k < SAMPLES; k++) {
        const float *row = soc_test_vectors[k];
        start = SYSTICK_VALUE;
        const float soc = soc_step(&cell, row[0], row[1], row[2], row[3]);
        ticks += ticks_since(start);
        if (!(fabsf(soc - row[4]) <= worst)) worst = isnan(soc) ? 1.0f : fabsf(soc - row[4]);
    }
    while (words && stack[-(int)words] == PAINT) words--;

    print((uint32_t)((uint64_t)ticks * 2 * GAUGE_LOOPS / gauge_ticks / SAMPLES));
    print(sizeof cell + 4 * words);
    print((uint32_t)(worst * 1e6f));
    return 0;
}
