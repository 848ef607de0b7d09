/* The watchdog, the supply monitor, and the ways into and out of a reset. */
#include "common/crc.h"
#include "firmware/mcu/cortex-m/vectors.h"
#include "firmware/mcu/mk20/mk20.h"
#include "firmware/mcu/mk20/usb.h"

static enum reset_cause cause;
static bool loader_granted;

/* It counts the chip's own 1 kHz oscillator, so it needs no other clock, and pauses in deep sleep. */
void watchdog_start(bool for_good)
{
    WDOG_UNLOCK = 0xC520;
    WDOG_UNLOCK = 0xD928;
    __asm__ volatile("nop\n nop"); /* the unlocking takes a bus cycle */
    WDOG_TOVALH = 0;
    WDOG_TOVALL = HAL_WATCHDOG_MS;
    WDOG_PRESC = 0;
    WDOG_STCTRLH = WDOG_STCTRLH_WDOGEN | WDOG_STCTRLH_WAITEN | (for_good ? 0 : WDOG_STCTRLH_ALLOWUPDATE);
}

void hal_watchdog_feed(void)
{
    /* More than 20 bus cycles between the two resets the chip. */
    interrupts_off();
    WDOG_REFRESH = 0xA602;
    WDOG_REFRESH = 0xB480;
    interrupts_on();
}

static enum reset_cause read_cause(void)
{
    const unsigned first = RCM_SRS0, second = RCM_SRS1;

    if (first & RCM_SRS0_POR)
        return RESET_POWER_ON;
    if (first & RCM_SRS0_LVD)
        return RESET_BROWN_OUT;
    if (first & RCM_SRS0_WDOG)
        return RESET_WATCHDOG;
    if (first & (RCM_SRS0_LOC | RCM_SRS0_LOL) || second & (RCM_SRS1_LOCKUP | RCM_SRS1_SACKERR))
        return RESET_CRASH;
    if (second & RCM_SRS1_SW)
        return RESET_NOTE == NOTE_CRASHED ? RESET_CRASH : RESET_REQUESTED;
    return RESET_PIN;
}

void power_start(void)
{
    cause = read_cause();
    RESET_NOTE = 0;
    /* Reset below 2.56 V. At the default of 1.6 V the outputs would long since have sagged. */
    PMC_LVDSC1 = PMC_LVDSC1_LVDRE | PMC_LVDSC1_LVDV(1);
    SMC_PMPROT = SMC_PMPROT_ALLS;
}

enum reset_cause hal_reset_cause(void)
{
    return cause;
}

/* With a broken stack this faults again, which the chip also answers with a reset. */
void crash_handler(void)
{
    outputs_off();
    RESET_NOTE = NOTE_CRASHED;
    cpu_reset();
}

void chip_loader_granted(void)
{
    loader_granted = true;
}

void hal_restart(bool into_bootloader)
{
    interrupts_off();
    outputs_off();
    usb_connect(false);
    RESET_NOTE = into_bootloader ? NOTE_BOOTLOADER : 0;
    /* The Teensy's second chip sees the breakpoint, and starts the loader for USB. */
    if (loader_granted)
        __asm__ volatile("bkpt");
    cpu_reset();
}

uint32_t hal_unique_id(void)
{
    const uint32_t words[] = { SIM_UIDH, SIM_UIDMH, SIM_UIDML, SIM_UIDL };

    return crc32_add(0, (const uint8_t *)words, sizeof words);
}

/* A Teensy comes without the crystal and the battery that its clock would need. */
bool hal_clock_get(uint32_t *ret_time_s)
{
    (void)ret_time_s;
    return false;
}

void hal_clock_set(uint32_t time_s)
{
    (void)time_s;
}
