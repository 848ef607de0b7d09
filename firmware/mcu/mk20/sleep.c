/* Between polls the core waits. Low-leakage stop also halts the clocks, and keeps RAM and the pins. */
#include "firmware/mcu/cortex-m/ticks.h"
#include "firmware/mcu/mk20/mk20.h"
#include "firmware/mcu/mk20/usb.h"

#define STOP_MODE_LLS 3
#define LPO_CLOCK 1
#define FALLING_EDGE 2
#define LONGEST_MS 60000 /* the timer has 16 bits */
#define DRAIN_MS 20

static uint32_t wanted_ms;

void hal_sleep(uint32_t duration_ms)
{
    wanted_ms = duration_ms < LONGEST_MS ? duration_ms : LONGEST_MS;
}

/* Returns how long it slept. The reset button is on pin 6, which is the wake-up unit's input 14. */
static uint32_t stop(uint32_t duration_ms)
{
    SIM_SCGC5 |= SIM_SCGC5_LPTIMER;
    LPTMR0_PSR = LPTMR0_PSR_PBYP | LPTMR0_PSR_PCS(LPO_CLOCK);
    LPTMR0_CMR = duration_ms - 1;
    LPTMR0_CSR = LPTMR0_CSR_TIE | LPTMR0_CSR_TFC;
    LPTMR0_CSR |= LPTMR0_CSR_TEN;
    LLWU_ME = LLWU_ME_WUME0;
    LLWU_PE4 = LLWU_PE4_WUPE14(FALLING_EDGE);
    irq_enable(IRQ_LLW, PRIORITY_NORMAL);

    SMC_PMCTRL = SMC_PMCTRL_STOPM(STOP_MODE_LLS);
    (void)SMC_PMCTRL; /* so that the write has arrived */
    SystemControl_SCR = SystemControl_SCR_SLEEPDEEP;
    wait_for_interrupt();
    SystemControl_SCR = 0;

    LPTMR0_CNR = 0; /* latches the count */
    const uint32_t slept_ms = LPTMR0_CNR;

    LPTMR0_CSR = LPTMR0_CSR_TCF;
    LLWU_F2 = LLWU_F2_WUF14;
    (void)LLWU_F2;
    irq_disable(IRQ_LLW);
    return slept_ms;
}

static void sleep_deeply(uint32_t duration_ms)
{
    interrupts_off();
    can_suspend(true);
    usb_connect(false);
    ticks_stop();
    clocks_before_sleep();
    ticks_ms += stop(duration_ms);
    clocks_after_sleep();
    ticks_start(CORE_HZ);
    adc_after_sleep();
    usb_connect(true);
    can_suspend(false);
    interrupts_on();
}

void chip_rest(uint32_t now_ms)
{
    const uint32_t duration_ms = wanted_ms;

    wanted_ms = 0;
    if (!this_board->can_sleep || duration_ms <= DRAIN_MS || !outputs_steady()) {
        ticks_wait(now_ms);
        return;
    }
    /* The last frames and an EEPROM write may finish first. With nobody on the bus, frames never do. */
    do
        ticks_wait(ticks_ms);
    while ((hal_can_waiting(0) > 0 || hal_store_busy()) && ticks_ms - now_ms < DRAIN_MS);
    if (!hal_store_busy() && ticks_ms - now_ms < duration_ms)
        sleep_deeply(duration_ms - (ticks_ms - now_ms));
}
