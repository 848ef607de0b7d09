#include "firmware/sim/emulator/line_rates.h"

#include <inttypes.h>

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

static const char *timing_problem(uint32_t bits_per_s, unsigned quanta, struct can_timing timing)
{
    static const uint32_t rates[] = { 125000, 250000, 500000, 800000, 1000000 };

    if (!near_one_of(bits_per_s, rates, ARRAY_SIZE(rates), 5))
        return "is not a usual bit rate";
    if (quanta < 8 || quanta > 25)
        return "needs 8 to 25 time quanta a bit";
    if (100 * timing.sample_quanta < 60 * quanta || 100 * timing.sample_quanta > 90 * quanta)
        return "is sampled outside 60 to 90 % of the bit";
    if (timing.jump_quanta > timing.phase2_quanta)
        return "has too short a second phase";
    return NULL;
}

uint32_t can_checked_rate(const struct peripheral *can, uint32_t offset, struct can_timing timing)
{
    const unsigned quanta = timing.sample_quanta + timing.phase2_quanta;
    const uint32_t bits_per_s = timing.quanta_per_s / quanta;
    const char *problem = timing_problem(bits_per_s, quanta, timing);

    if (problem)
        register_fail(can, offset, "%" PRIu32 " bit/s %s", bits_per_s, problem);
    return bits_per_s;
}
