#include "firmware/mcu/cortex-m/cpu.h"

#include <string.h>

#define AIRCR_KEY 0x05FAU

/* The linker script sets the sizes as the addresses of symbols. */
extern uint8_t image_base[], data_load[], data_start[], data_size[], bss_start[], bss_size[];

void irq_enable(unsigned irq, enum irq_priority priority)
{
    NVIC_NVICIP(irq) = (uint8_t)priority;
    NVIC_NVICISER(irq / 32) = BIT(irq % 32);
}

void irq_disable(unsigned irq)
{
    NVIC_NVICICER(irq / 32) = BIT(irq % 32);
    NVIC_NVICICPR(irq / 32) = BIT(irq % 32);
}

void memory_start(void)
{
    SystemControl_VTOR = (uint32_t)image_base;
    memcpy(data_start, data_load, (size_t)data_size);
    memset(bss_start, 0, (size_t)bss_size);
    memory_barrier();
}

void cpu_reset(void)
{
    memory_barrier();
    SystemControl_AIRCR = SystemControl_AIRCR_VECTKEY(AIRCR_KEY) | SystemControl_AIRCR_SYSRESETREQ;
    memory_barrier();
    for (;;) {
    }
}
