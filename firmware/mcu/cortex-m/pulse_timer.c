#include "firmware/mcu/cortex-m/pulse_timer.h"

#define STEADY_MS 20

void pulse_timer_edge(struct pulse_timer *timer, bool high, uint32_t now_us)
{
    if (!high) {
        timer->fell_us = now_us;
        timer->edges_seen = timer->edges_seen == 1 ? 2 : 0;
        return;
    }
    if (timer->edges_seen == 2) {
        timer->last = (struct pulse){ now_us - timer->rose_us, timer->fell_us - timer->rose_us };
        timer->quiet_ms = 0;
    }
    timer->rose_us = now_us;
    timer->edges_seen = 1;
}

void pulse_timer_age(struct pulse_timer *timer)
{
    if (++timer->quiet_ms >= STEADY_MS)
        *timer = (struct pulse_timer){ 0 };
}

void pulse_timer_resync(struct pulse_timer *timer)
{
    timer->edges_seen = 0;
}
