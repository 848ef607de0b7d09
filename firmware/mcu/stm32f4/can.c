/* The queues of the two CAN ports, and the interrupts that serve them. */
#include "firmware/mcu/cortex-m/can_queue.h"
#include "firmware/mcu/stm32f4/bxcan.h"
#include "firmware/mcu/stm32f4/stm32f4.h"

static struct port_queues {
    struct can_queue received, to_send;
    struct can_health health;
    bool started, sending;
} ports[CAN_PORTS_MAX];

static void send_next(unsigned port)
{
    struct can_msg msg;

    ports[port].sending = !bxcan_can_send(port);
    if (!ports[port].sending && can_queue_take(&ports[port].to_send, &msg)) {
        bxcan_send(port, &msg);
        ports[port].sending = true;
    }
}

static void serve(unsigned port)
{
    const uint32_t base = bxcan_base(port);
    struct port_queues *can = &ports[port];
    struct can_msg msg;

    if (CAN_TSR(base) & CAN_TSR_RQCP0) {
        CAN_TSR(base) = CAN_TSR_RQCP0;
        send_next(port);
    }
    if (CAN_RF0R(base) & CAN_RF0R_FOVR0) {
        CAN_RF0R(base) = CAN_RF0R_FOVR0;
        can->health.dropped_rx++;
    }
    while (bxcan_receive(port, &msg))
        if (!can_queue_put(&can->received, &msg))
            can->health.dropped_rx++;
}

void can1_interrupt(void)
{
    serve(0);
}

void can2_interrupt(void)
{
    serve(1);
}

void can_start(unsigned port, uint32_t kbps, bool silent)
{
    const unsigned tx_irq = port ? IRQ_CAN2_TX : IRQ_CAN1_TX, rx_irq = port ? IRQ_CAN2_RX0 : IRQ_CAN1_RX0;

    interrupts_off();
    ports[port] = (struct port_queues){ .health = ports[port].health, .started = true };
    interrupts_on();
    bxcan_start(port, kbps, silent);
    CAN_IER(bxcan_base(port)) = CAN_IER_TMEIE | CAN_IER_FMPIE0;
    irq_enable(tx_irq, PRIORITY_NORMAL);
    irq_enable(rx_irq, PRIORITY_NORMAL);
}

void hal_can_start(unsigned port, uint32_t kbps)
{
    can_start(port, kbps, false);
}

/* Recovery takes 1408 bit times, so a look every millisecond misses no bus-off. */
void can_poll(void)
{
    for (unsigned port = 0; port < CAN_PORTS_MAX; port++) {
        struct can_health *health = &ports[port].health;
        const bool off = ports[port].started && CAN_ESR(bxcan_base(port)) & CAN_ESR_BOFF;

        if (off && !health->bus_off)
            health->bus_off_count++;
        health->bus_off = off;
    }
}

void hal_can_send(unsigned port, const struct can_msg *msg)
{
    interrupts_off();
    if (!can_queue_put(&ports[port].to_send, msg))
        ports[port].health.dropped_tx++;
    if (!ports[port].sending)
        send_next(port);
    interrupts_on();
}

size_t hal_can_waiting(unsigned port)
{
    interrupts_off();
    const size_t waiting = (size_t)ports[port].to_send.count + ports[port].sending;

    interrupts_on();
    return waiting;
}

bool hal_can_receive(unsigned port, struct can_msg *ret_msg)
{
    interrupts_off();
    const bool got = can_queue_take(&ports[port].received, ret_msg);

    interrupts_on();
    return got;
}

struct can_health hal_can_health(unsigned port)
{
    compiler_barrier();
    return ports[port].health;
}
