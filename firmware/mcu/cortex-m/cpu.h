/* The Cortex-M4 core. Registers have the names of the chip's SVD file, against which a test checks them. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define REG8(address) (*(volatile uint8_t *)(address))
#define REG16(address) (*(volatile uint16_t *)(address))
#define REG32(address) (*(volatile uint32_t *)(address))
#define BIT(n) (1U << (n))

#define SysTick_CSR REG32(0xE000E010)
#define SysTick_CSR_ENABLE BIT(0)
#define SysTick_CSR_TICKINT BIT(1)
#define SysTick_CSR_CLKSOURCE BIT(2)
#define SysTick_RVR REG32(0xE000E014)
#define SysTick_CVR REG32(0xE000E018)

#define NVIC_NVICISER(n) REG32(0xE000E100 + 4 * (n))
#define NVIC_NVICICER(n) REG32(0xE000E180 + 4 * (n))
#define NVIC_NVICISPR(n) REG32(0xE000E200 + 4 * (n))
#define NVIC_NVICICPR(n) REG32(0xE000E280 + 4 * (n))
#define NVIC_NVICIP(n) REG8(0xE000E400 + (n))

#define SystemControl_ICSR REG32(0xE000ED04)
#define SystemControl_ICSR_PENDSTCLR BIT(25)
#define SystemControl_ICSR_PENDSTSET BIT(26)
#define SystemControl_VTOR REG32(0xE000ED08)
#define SystemControl_AIRCR REG32(0xE000ED0C)
#define SystemControl_AIRCR_SYSRESETREQ BIT(2)
#define SystemControl_AIRCR_VECTKEY(x) ((x) << 16)
#define SystemControl_SCR REG32(0xE000ED10)
#define SystemControl_SCR_SLEEPDEEP BIT(2)
#define SystemControl_SHPR3 REG32(0xE000ED20)
#define SystemControl_SHPR3_PRI_15(x) ((x) << 24)

/* Code that runs while the flash is busy lies in RAM, with all that it calls. */
#define IN_RAM __attribute__((section(".ram_code"), noinline))
#define ALWAYS_INLINE static inline __attribute__((always_inline))

enum irq_priority {
    PRIORITY_URGENT = 0x00, /* for a UART without a FIFO */
    PRIORITY_TIMING = 0x40,
    PRIORITY_NORMAL = 0x80
};

typedef void interrupt_handler(void);

/* These two do not nest. */
ALWAYS_INLINE void interrupts_off(void)
{
    __asm__ volatile("cpsid i" ::: "memory");
}

ALWAYS_INLINE void interrupts_on(void)
{
    __asm__ volatile("cpsie i" ::: "memory");
}

/* Orders memory accesses for the compiler, which is all that an interrupt handler needs. */
ALWAYS_INLINE void compiler_barrier(void)
{
    __asm__ volatile("" ::: "memory");
}

/* Orders them for DMA too. */
ALWAYS_INLINE void memory_barrier(void)
{
    __asm__ volatile("dsb" ::: "memory");
}

/* A pending interrupt ends the wait even while interrupts are off. */
ALWAYS_INLINE void wait_for_interrupt(void)
{
    __asm__ volatile("dsb\n wfi" ::: "memory");
}

void irq_enable(unsigned irq, enum irq_priority priority);
/* Also forgets that it was pending. */
void irq_disable(unsigned irq);

/* Sets up variables, the code in RAM and the vector table's address. */
void memory_start(void);
_Noreturn void cpu_reset(void);

/* From the linker script. */
extern uint32_t stack_top[];
