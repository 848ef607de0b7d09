/*
 * FlexCAN. Frames arrive through its FIFO. They leave through a single buffer, because several would go in
 * the order of their IDs. The controller recovers from bus-off by itself.
 */
#include "common/bytes.h"
#include "firmware/mcu/cortex-m/can_queue.h"
#include "firmware/mcu/mk20/mk20.h"

#define TX_PIN 3
#define RX_PIN 4
#define MUX_CAN 2U

#define FIFO_BOX 0
#define SPARE_BOX 8 /* the first after the FIFO and its filters */
#define TX_BOX 9
#define BOX_COUNT 16
#define CODE_TX_INACTIVE 0x8U
#define CODE_TX_DATA 0xCU
#define FIFO_READY CAN0_IFLAG1_BUF5I
#define FIFO_OVERFLOW CAN0_IFLAG1_BUF7I
#define BUS_OFF CAN0_ESR1_FLTCONF(2U)
#define ID_BITS 0x1FFFFFFFU
#define STANDARD_SHIFT 18

/* Longer than the longest frame, after which the controller changes its mode. */
#define MODE_CHANGE_TRIES 20000

static struct {
    struct can_queue received, to_send;
    struct can_health health;
    uint16_t kbps; /* 0 until started */
    bool sending;
} can;

static void wait_for_mode(uint32_t bits, uint32_t wanted)
{
    for (unsigned tries = 0; (CAN0_MCR & bits) != wanted && tries < MODE_CHANGE_TRIES; tries++) {
    }
}

/* 16 quanta sampled at 87.5 %, or 20 at 85 % where 16 do not divide the clock, as at 800 kbit/s. */
static uint32_t bit_timing(uint32_t kbps)
{
    const uint32_t clocks = CRYSTAL_HZ / 1000 / kbps;

    if (clocks % 16 == 0)
        return CAN0_CTRL1_PRESDIV(clocks / 16 - 1) | CAN0_CTRL1_PROPSEG(7U - 1) | CAN0_CTRL1_PSEG1(6U - 1) |
               CAN0_CTRL1_PSEG2(2U - 1) | CAN0_CTRL1_RJW(2U - 1);
    return CAN0_CTRL1_PRESDIV((clocks + 10) / 20 - 1) | CAN0_CTRL1_PROPSEG(8U - 1) |
           CAN0_CTRL1_PSEG1(8U - 1) | CAN0_CTRL1_PSEG2(3U - 1) | CAN0_CTRL1_RJW(3U - 1);
}

/* Leaves it frozen, with nothing pending. */
static void reset_controller(void)
{
    irq_disable(IRQ_CAN0_ORed_Message_buffer);
    SIM_SCGC6 |= SIM_SCGC6_FLEXCAN0;
    CAN0_MCR &= ~CAN0_MCR_MDIS;
    wait_for_mode(CAN0_MCR_LPMACK, 0);
    CAN0_MCR |= CAN0_MCR_SOFTRST;
    wait_for_mode(CAN0_MCR_SOFTRST | CAN0_MCR_FRZACK, CAN0_MCR_FRZACK);
    can.sending = false;
    can.received.count = can.to_send.count = 0;
}

void can_start(uint32_t kbps, bool silent)
{
    const uint32_t mode = CAN0_MCR_RFEN | CAN0_MCR_SRXDIS | CAN0_MCR_MAXMB(TX_BOX);

    can.kbps = (uint16_t)kbps;
    pin_configure(TX_PIN, PORT_PCR_MUX(MUX_CAN));
    pin_configure(RX_PIN, PORT_PCR_MUX(MUX_CAN));
    reset_controller();
    CAN0_MCR = mode | CAN0_MCR_FRZ | CAN0_MCR_HALT;
    CAN0_CTRL1 = bit_timing(kbps) | (silent ? CAN0_CTRL1_LOM : 0);
    CAN0_RXFGMASK = 0;
    for (unsigned box = SPARE_BOX; box < BOX_COUNT; box++)
        CAN0_CS(box) = CAN0_CS_CODE(CODE_TX_INACTIVE);
    CAN0_IMASK1 = FIFO_READY | BIT(TX_BOX);
    CAN0_MCR = mode | CAN0_MCR_FRZ;
    irq_enable(IRQ_CAN0_ORed_Message_buffer, PRIORITY_NORMAL);
}

void hal_can_start(unsigned port, uint32_t kbps)
{
    (void)port;
    can_start(kbps, false);
}

void can_suspend(bool suspended)
{
    if (!can.kbps)
        return;
    if (!suspended) {
        hal_can_start(0, can.kbps);
        return;
    }
    reset_controller();
    CAN0_MCR |= CAN0_MCR_MDIS;
    wait_for_mode(CAN0_MCR_LPMACK, CAN0_MCR_LPMACK);
}

static void send_next(void)
{
    struct can_msg msg;

    can.sending = can_queue_take(&can.to_send, &msg);
    if (!can.sending)
        return;
    const bool extended = msg.id & CAN_MSG_EXTENDED;

    CAN0_ID(TX_BOX) = extended ? msg.id & ID_BITS : CAN0_ID_STD(msg.id);
    CAN0_WORD0(TX_BOX) = get_be32(msg.data);
    CAN0_WORD1(TX_BOX) = get_be32(msg.data + 4);
    CAN0_CS(TX_BOX) = CAN0_CS_CODE(CODE_TX_DATA) | CAN0_CS_DLC((uint32_t)msg.length) |
                      (extended ? CAN0_CS_IDE | CAN0_CS_SRR : 0);
    /* FlexCAN can overlook a buffer that is filled during its arbitration. This makes it look again. */
    CAN0_CS(SPARE_BOX) = CAN0_CS_CODE(CODE_TX_INACTIVE);
    CAN0_CS(SPARE_BOX) = CAN0_CS_CODE(CODE_TX_INACTIVE);
}

static void take_from_fifo(void)
{
    const uint32_t control = CAN0_CS(FIFO_BOX), id = CAN0_ID(FIFO_BOX) & ID_BITS;
    const uint8_t length = control / CAN0_CS_DLC(1U) % 16;
    struct can_msg msg = { .id = control & CAN0_CS_IDE ? id | CAN_MSG_EXTENDED : id >> STANDARD_SHIFT,
                           .length = length < 8 ? length : 8 };

    put_be32(msg.data, CAN0_WORD0(FIFO_BOX));
    put_be32(msg.data + 4, CAN0_WORD1(FIFO_BOX));
    CAN0_IFLAG1 = FIFO_READY;
    for (unsigned i = msg.length; i < sizeof msg.data; i++)
        msg.data[i] = 0;
    if (!(control & CAN0_CS_RTR) && !can_queue_put(&can.received, &msg))
        can.health.dropped_rx++;
}

void can_interrupt(void)
{
    const uint32_t flags = CAN0_IFLAG1;

    if (flags & FIFO_OVERFLOW) {
        CAN0_IFLAG1 = FIFO_OVERFLOW;
        can.health.dropped_rx++;
    }
    if (flags & FIFO_READY)
        take_from_fifo();
    if (flags & BIT(TX_BOX)) {
        CAN0_IFLAG1 = BIT(TX_BOX);
        send_next();
    }
}

void can_poll(void)
{
    const uint32_t status = can.kbps ? CAN0_ESR1 : 0;

    can.health.bus_off = status & BUS_OFF;
    if (status & CAN0_ESR1_BOFFINT) {
        CAN0_ESR1 = CAN0_ESR1_BOFFINT;
        can.health.bus_off_count++;
    }
}

void hal_can_send(unsigned port, const struct can_msg *msg)
{
    (void)port;
    interrupts_off();
    if (!can_queue_put(&can.to_send, msg))
        can.health.dropped_tx++;
    if (!can.sending)
        send_next();
    interrupts_on();
}

size_t hal_can_waiting(unsigned port)
{
    (void)port;
    interrupts_off();
    const size_t waiting = (size_t)can.to_send.count + can.sending;

    interrupts_on();
    return waiting;
}

bool hal_can_receive(unsigned port, struct can_msg *ret_msg)
{
    (void)port;
    interrupts_off();
    const bool got = can_queue_take(&can.received, ret_msg);

    interrupts_on();
    return got;
}

struct can_health hal_can_health(unsigned port)
{
    (void)port;
    compiler_barrier();
    return can.health;
}
