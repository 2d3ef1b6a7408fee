/* Two models in one program, and what becomes of a stored state. Exits with the failed line. */
#include <string.h>

#include "bank_model.h"
#include "lstm_model.h"

#define REQUIRE(condition)                                                                         \
    if (!(condition)) return __LINE__

int main(void)
{
    static bank_state first, stored;
    static lstm_state second;
    bank_init(&first, NAN);
    lstm_init(&second, NAN);
    const float soc = bank_step(&first, 1.0f, 3.7f, 0.0f, 25.0f);
    REQUIRE(!isnan(lstm_step(&second, 1.0f, 3.7f, 0.0f, 25.0f)) && BANK_MODEL_ID != LSTM_MODEL_ID);
    bank_sleep(&first);
    lstm_sleep(&second);
    memcpy(&stored, &first, sizeof first);
    REQUIRE(bank_wake(&first, 3600.0f) && lstm_wake(&second, NAN) && !bank_status(&first));
    REQUIRE(fabsf(bank_step(&first, 1.0f, 3.7f, 0.0f, 25.0f) - soc) < 0.01f);

    for (unsigned k = 0; k < sizeof first; k += 7) {
        memcpy(&first, &stored, sizeof first);
        ((unsigned char *)&first)[k] ^= 4;
        REQUIRE(!bank_wake(&first, 1.0f) && bank_status(&first) == BANK_STATE_LOST);
    }
    for (int erased = 0; erased <= 0xff; erased += 0xff) {
        memset(&first, erased, sizeof first);
        REQUIRE(!bank_wake(&first, 1.0f) && bank_step(&first, 1.0f, 3.7f, 0.0f, 25.0f) == soc);
    }
    memset(&first, 0xff, sizeof first); /* And with no call of bank_wake. */
    REQUIRE(bank_step(&first, 1.0f, 3.7f, 0.0f, 25.0f) == soc && bank_sigma(&first) > 0.0f);
    REQUIRE(bank_status(&first) == BANK_STATE_LOST);
    return 0;
}
