/* The pilot signal. Its pin, on port B, has no timer channel, so an interrupt notes the time of each edge. */
#include "firmware/mcu/cortex-m/pulse_timer.h"
#include "firmware/mcu/cortex-m/ticks.h"
#include "firmware/mcu/mk20/mk20.h"

#define PORT_B 1
#define EITHER_EDGE 11U
#define EDGES_PER_MS_MAX 8 /* so that noise cannot starve the control cycle */

static struct pulse_timer timer;
static uint8_t edges_this_ms;

static unsigned pulse_pin(void)
{
    return board_pins()->inputs[this_board->pulse_input].number;
}

static void listen(bool on)
{
    pin_configure(pulse_pin(), PORT_PCR_MUX(1U) | PORT_PCR_IRQC(on ? EITHER_EDGE : 0));
}

void pulse_start(void)
{
    if (this_board->pulse_input < 0)
        return;
    listen(true);
    irq_enable(IRQ_PORTB, PRIORITY_TIMING);
}

void pulse_interrupt(void)
{
    const uint32_t now_us = ticks_us();

    if (this_board->pulse_input < 0)
        return;
    PORT_ISFR(PORT_B) = UINT32_MAX;
    pulse_timer_edge(&timer, pin_read(pulse_pin()), now_us);
    if (++edges_this_ms >= EDGES_PER_MS_MAX)
        listen(false);
}

void pulse_poll(void)
{
    if (this_board->pulse_input < 0)
        return;
    interrupts_off();
    if (edges_this_ms >= EDGES_PER_MS_MAX) {
        pulse_timer_resync(&timer);
        listen(true);
    }
    edges_this_ms = 0;
    pulse_timer_age(&timer);
    interrupts_on();
}

void pulse_resync(void)
{
    PORT_ISFR(PORT_B) = UINT32_MAX;
    NVIC_NVICICPR(IRQ_PORTB / 32) = BIT(IRQ_PORTB % 32);
    pulse_timer_resync(&timer);
}

struct pulse hal_pulse(void)
{
    interrupts_off();
    const struct pulse last = timer.last;

    interrupts_on();
    return last;
}
