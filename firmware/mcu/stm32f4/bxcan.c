#include "firmware/mcu/stm32f4/bxcan.h"

#include "common/bytes.h"
#include "firmware/mcu/stm32f4/clocks.h"
#include "firmware/mcu/stm32f4/gpio.h"

#define AF_CAN 9
#define FILTER_BANKS (BIT(0) | BIT(14)) /* the first of each controller's */
#define STANDARD_SHIFT 21
#define EXTENDED_SHIFT 3
/* Longer than the longest frame, after which the controller changes its mode. */
#define MODE_CHANGE_TRIES 40000

static const struct {
    uint8_t rx, tx;
} pins[] = { { PB(8), PB(9) }, { PB(12), PB(13) } };

/* 16 quanta sampled at 87.5 %, or 20 at 85 % where 16 do not divide the clock, as at 800 kbit/s. */
static uint32_t bit_timing(uint32_t kbps)
{
    const uint32_t clocks = APB1_HZ / 1000 / kbps;
    const uint32_t quanta = clocks % 16 == 0 ? 16 : 20, after_sample = quanta == 16 ? 2 : 3;

    return CAN_BTR_BRP(clocks / quanta - 1) | CAN_BTR_TS1(quanta - after_sample - 2) |
           CAN_BTR_TS2(after_sample - 1) | CAN_BTR_SJW(after_sample - 1);
}

/* The first controller holds the filters of both, and neither receives while they are being set. */
static void accept_all(void)
{
    if (CAN1_FA1R == FILTER_BANKS)
        return;
    CAN1_FMR |= CAN1_FMR_FINIT;
    CAN1_FS1R = FILTER_BANKS;
    CAN1_F0R1 = 0;
    CAN1_F0R2 = 0;
    CAN1_F14R1 = 0;
    CAN1_F14R2 = 0;
    CAN1_FA1R = FILTER_BANKS;
    CAN1_FMR &= ~CAN1_FMR_FINIT;
}

void bxcan_start(unsigned port, uint32_t kbps, bool silent)
{
    const uint32_t base = bxcan_base(port);

    clocks_enable(&RCC_APB1ENR, RCC_APB1ENR_CAN1EN | (port ? RCC_APB1ENR_CAN2EN : 0));
    pin_as_function(pins[port].rx, AF_CAN, PULL_UP);
    pin_as_function(pins[port].tx, AF_CAN, PULL_NONE);
    CAN_TSR(base) = CAN_TSR_ABRQ0;
    CAN_MCR(base) = CAN_MCR_INRQ;
    for (unsigned tries = 0; !(CAN_MSR(base) & CAN_MSR_INAK) && tries < MODE_CHANGE_TRIES; tries++) {
    }
    CAN_BTR(base) = bit_timing(kbps) | (silent ? CAN_BTR_SILM : 0);
    accept_all();
    /* It joins the bus once that is idle, which on a shorted one is never: so nothing waits for it. */
    CAN_MCR(base) = CAN_MCR_ABOM;
}

bool bxcan_can_send(unsigned port)
{
    return CAN_TSR(bxcan_base(port)) & CAN_TSR_TME0;
}

void bxcan_send(unsigned port, const struct can_msg *msg)
{
    const uint32_t base = bxcan_base(port);

    CAN_TDT0R(base) = msg->length;
    CAN_TDL0R(base) = get_le32(msg->data);
    CAN_TDH0R(base) = get_le32(msg->data + 4);
    CAN_TI0R(base) = CAN_TI0R_TXRQ | (msg->id & CAN_MSG_EXTENDED ? CAN_TI0R_EXID(msg->id) | CAN_TI0R_IDE
                                                                 : CAN_TI0R_STID(msg->id));
}

bool bxcan_receive(unsigned port, struct can_msg *ret_msg)
{
    const uint32_t base = bxcan_base(port);

    while (CAN_RF0R(base) & CAN_RF0R_FMP0(3U)) {
        const uint32_t id = CAN_RI0R(base), length = CAN_RDT0R(base) % 16;

        ret_msg->id = id & CAN_RI0R_IDE ? id >> EXTENDED_SHIFT | CAN_MSG_EXTENDED : id >> STANDARD_SHIFT;
        ret_msg->length = (uint8_t)(length < 8 ? length : 8);
        put_le32(ret_msg->data, CAN_RDL0R(base));
        put_le32(ret_msg->data + 4, CAN_RDH0R(base));
        for (unsigned i = ret_msg->length; i < sizeof ret_msg->data; i++)
            ret_msg->data[i] = 0;
        /* The count is stale until the release has ended, some cycles later. */
        CAN_RF0R(base) = CAN_RF0R_RFOM0;
        while (CAN_RF0R(base) & CAN_RF0R_RFOM0) {
        }
        if (!(id & CAN_RI0R_RTR))
            return true;
    }
    return false;
}
