#include "firmware/sim/emulator/line_rates.h"

#include <stddef.h>

#include "common/number.h"

static bool near_one_of(uint32_t rate, const uint32_t *rates, size_t count, uint32_t permille)
{
    for (size_t i = 0; i < count; i++)
        if ((rate > rates[i] ? rate - rates[i] : rates[i] - rate) <= rates[i] / 100 * permille / 10)
            return true;
    return false;
}

bool serial_rate_is_usual(uint32_t baud)
{
    /* The last two are those of Tesla's module boards. */
    static const uint32_t rates[] = { 9600, 19200, 38400, 57600, 115200, 612500, 631578 };

    return near_one_of(baud, rates, ARRAY_SIZE(rates), 20);
}

const char *can_timing_problem(uint32_t bits_per_s, unsigned quanta, unsigned sample_quanta)
{
    static const uint32_t rates[] = { 125000, 250000, 500000, 800000, 1000000 };

    if (!near_one_of(bits_per_s, rates, ARRAY_SIZE(rates), 5))
        return "is not a usual bit rate";
    if (quanta < 8 || quanta > 25)
        return "needs 8 to 25 time quanta a bit";
    if (100 * sample_quanta < 60 * quanta || 100 * sample_quanta > 90 * quanta)
        return "is sampled outside 60 to 90 % of the bit";
    return NULL;
}
