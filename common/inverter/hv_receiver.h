/* Reads the two high-voltage protocols. All zeros is a receiver that has heard nothing. */
#pragma once

#include "common/frame_slot.h"
#include "common/inverter/dialect.h"
#include "common/inverter/hv_ids.h"

struct byd_receiver {
    struct frame_slot limits, soc, measurements, temperatures, version, maker;
    uint8_t product[BYD_PRODUCT_PARTS * BYD_TEXT_PART];
    uint64_t heard_ms;
    bool heard;
};

struct pylon_hv_receiver {
    struct frame_slot values[15];   /* 0x4210-0x42F0 */
    struct frame_slot equipment[4]; /* 0x7310-0x7340 */
    uint64_t heard_ms;
    bool heard;
    uint8_t address;
};

enum frame_news byd_receive(struct byd_receiver *receiver, const struct can_msg *msg, uint64_t now_ms,
                            uint32_t timeout_ms);

/* Deye batteries and BMW modules use the same IDs. So unless the options name this protocol, nothing is read
 * while `telemetry` has another dialect, or from frames that do not look like a BYD's. */
void byd_read(const struct byd_receiver *receiver, const struct dialect_options *options,
              struct freshness *freshness, struct telemetry *telemetry);

/* Of several packs on a bus, follows the one with the lowest address. */
enum frame_news pylon_hv_receive(struct pylon_hv_receiver *receiver, const struct can_msg *msg,
                                 uint64_t now_ms, uint32_t timeout_ms);

/* Detects the byte order, and whether currents have their offset. */
void pylon_hv_read(const struct pylon_hv_receiver *receiver, const struct dialect_options *options,
                   struct freshness *freshness, struct telemetry *telemetry);

/* Whether these can be the voltage limits of a high-voltage pack, in 0.1 V. */
static inline bool hv_limits_plausible(int32_t max_dv, int32_t min_dv)
{
    return min_dv >= 300 && min_dv < max_dv && max_dv <= 15000;
}

/* Milliamperes for each step of a current field. */
static inline int32_t hv_current_step(const struct dialect_options *options)
{
    return options->current_sign == CURRENT_SIGN_DISCHARGE_POSITIVE ? -100 : 100;
}
