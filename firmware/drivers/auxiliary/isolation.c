/*
 * Isolation resistance by a switched test resistor. Equal dividers run from each pole to the chassis, which
 * settles at a share of the pack's voltage:
 *
 *   both switches open    Gp / G             G is every conductance to the chassis, and Gp those from
 *   positive closed       (Gp + Gt) / (G + Gt)   the positive side
 *   negative closed       Gp / (G + Gt)      Gt is the test resistor's
 *
 * The swing between the last two gives G, wherever the leak is. The first follows from them, and so checks
 * both switches. Only shares are used, so the pack's voltage may move meanwhile.
 */
#include "firmware/drivers/auxiliary/auxiliary.h"
#include "firmware/drivers/device.h"

#define WHOLE 100000 /* a share of 1 */
#define AVERAGE_MS 500
#define CEILING_KOHM 9999
#define SHARE_TOLERANCE (WHOLE / 50)
#define MIN_PIN_MV 500
/* A leak that starts mid-round spoils three results, and is no fault of the circuit. */
#define DOUBTS_MAX 5
/* A nanosiemens times a kilohm. */
#define NS_KOHM 1000000

enum phase {
    BOTH_OPEN,
    POSITIVE_CLOSED,
    NEGATIVE_CLOSED,
    PHASES
};

struct isolation {
    uint32_t phase_ms;
    int32_t positive_uv, negative_uv, sample_count; /* sums */
    int32_t shares[PHASES]; /* of the voltage, between the chassis and the negative pole */
    int32_t pack_v;
    uint8_t phase, doubts;
};

/* UNKNOWN unless the two halves add up to the pack, as they do while both dividers are whole. */
static int32_t measured_share(const struct device *device)
{
    struct isolation *isolation = device->state;
    const int32_t sum_uv = isolation->positive_uv + isolation->negative_uv;
    const int32_t cells_mv = device->decisions->report.voltage_mv;

    if (isolation->sample_count == 0)
        return UNKNOWN;

    const int32_t pack_mv = sum_uv / isolation->sample_count / 100 * device->settings->isolation_ratio / 10;

    if (pack_mv < device->settings->cells_in_series * CELL_PLAUSIBLE_MV ||
        (known(cells_mv) && abs32(pack_mv - cells_mv) > cells_mv / 8))
        return UNKNOWN;
    isolation->pack_v = pack_mv / 1000;
    return (int32_t)((int64_t)isolation->negative_uv * WHOLE / sum_uv);
}

static int32_t resistance_kohm(const struct settings *settings, const int32_t shares[PHASES])
{
    for (unsigned phase = 0; phase < PHASES; phase++)
        if (!known(shares[phase]))
            return UNKNOWN;

    const int32_t swing = shares[POSITIVE_CLOSED] - shares[NEGATIVE_CLOSED];
    const int64_t expected = (int64_t)shares[BOTH_OPEN] * (WHOLE - swing) / WHOLE;

    if (swing < -SHARE_TOLERANCE || abs32((int32_t)expected - shares[NEGATIVE_CLOSED]) > SHARE_TOLERANCE)
        return UNKNOWN;
    if (swing <= 0)
        return 0;

    const int64_t dividers_ns = 2 * NS_KOHM / settings->isolation_divider_kohm;
    const int64_t leak_ns =
        (int64_t)NS_KOHM * (WHOLE - swing) / swing / settings->isolation_test_kohm - dividers_ns;

    /* Less than the dividers alone conduct: the resistors are not those in the settings. */
    if (leak_ns < -dividers_ns / 4)
        return UNKNOWN;
    return leak_ns > NS_KOHM / CEILING_KOHM ? (int32_t)divide_rounded(NS_KOHM, leak_ns) : CEILING_KOHM;
}

static void switch_to(struct device *device, unsigned phase)
{
    struct isolation *isolation = device->state;

    isolation->phase = (uint8_t)phase;
    isolation->phase_ms = device->now_ms;
    isolation->positive_uv = isolation->negative_uv = isolation->sample_count = 0;
    hal_line_set(LINE_ISOLATION_POSITIVE, phase == POSITIVE_CLOSED);
    hal_line_set(LINE_ISOLATION_NEGATIVE, phase == NEGATIVE_CLOSED);
}

/* Each phase gives a result, together with the two before it. */
static void end_phase(struct device *device)
{
    struct isolation *isolation = device->state;
    struct reading *reading = &device->measurements->isolation_kohm;

    isolation->shares[isolation->phase] = measured_share(device);

    const int32_t kohm = resistance_kohm(device->settings, isolation->shares);

    if (known(kohm)) {
        isolation->doubts = 0;
        reading_put(reading, kohm, device->now_ms, UINT16_MAX);
    } else if (isolation->doubts < DOUBTS_MAX && ++isolation->doubts == DOUBTS_MAX) {
        reading_forget(reading);
    }
    switch_to(device, (isolation->phase + 1U) % PHASES);
}

static void judge(struct device *device)
{
    const struct isolation *isolation = device->state;
    struct measurements *measurements = device->measurements;
    const struct samples kohm = reading_samples(&measurements->isolation_kohm);

    if (isolation->doubts == DOUBTS_MAX)
        measurements_raise(measurements, FAULT_ISOLATION_SENSOR, PLACE_NONE);
    if (!known(kohm.median))
        return;
    if (kohm.median * 1000 < device->settings->isolation_warning_ohm_per_v * isolation->pack_v)
        measurements_raise(measurements, FAULT_ISOLATION_LOW, PLACE_NONE);
    if (kohm.high * 1000 < device->settings->isolation_fault_ohm_per_v * isolation->pack_v)
        measurements_raise(measurements, FAULT_ISOLATION_FAULT, PLACE_NONE);
}

static void isolation_read(struct device *device)
{
    struct isolation *isolation = device->state;
    const uint32_t settle_ms = (uint32_t)device->settings->isolation_settle_s * 1000;
    const uint32_t elapsed_ms = device->now_ms - isolation->phase_ms;

    if (elapsed_ms >= settle_ms + AVERAGE_MS) {
        end_phase(device);
    } else if (elapsed_ms >= settle_ms) {
        const int32_t positive_uv = hal_analog_uv(ANALOG_ISOLATION_POSITIVE);
        const int32_t negative_uv = hal_analog_uv(ANALOG_ISOLATION_NEGATIVE);

        if (known(positive_uv) && known(negative_uv)) {
            isolation->positive_uv += positive_uv;
            isolation->negative_uv += negative_uv;
            isolation->sample_count++;
        }
    }
    judge(device);
}

static void isolation_start(struct device *device)
{
    struct isolation *isolation = device->state;

    for (unsigned phase = 0; phase < PHASES; phase++)
        isolation->shares[phase] = UNKNOWN;
    switch_to(device, BOTH_OPEN);
}

/* The whole pack stands across one divider when the other pole leaks. */
static struct refusal isolation_check(const struct settings *settings, const struct board *board,
                                      struct bus_claim *claim)
{
    const int32_t pin_mv =
        settings->cells_in_series * settings->cell_overvoltage_mv / settings->isolation_ratio;

    (void)board;
    (void)claim;
    if (pin_mv > ANALOG_FULL_SCALE_UV / 1000 || pin_mv < MIN_PIN_MV)
        return refuse(REFUSAL_PACK_VOLTAGE, SETTING(isolation_ratio), NULL);
    return ACCEPTED;
}

/* A test resistor must not stay switched in when the monitor is turned off. */
static void open_switches(struct device *device)
{
    (void)device;
    hal_line_set(LINE_ISOLATION_POSITIVE, false);
    hal_line_set(LINE_ISOLATION_NEGATIVE, false);
}

const struct driver *isolation_driver_for(const struct settings *settings, const struct board *board)
{
    static const struct driver driver = {
        .state_size = sizeof(struct isolation),
        .check = isolation_check,
        .start = isolation_start,
        .read = isolation_read,
    };
    static const struct driver off = { .start = open_switches };

    (void)board;
    return settings->isolation_monitor ? &driver : &off;
}
