/* From the crystal to 72 MHz. If a clock never starts, the watchdog ends the wait with the outputs off. */
#include "firmware/mcu/mk20/mk20.h"

#define CLKS_PLL 0
#define CLKS_CRYSTAL 2
#define CLKST_PLL 3
#define FRDIV_512 4

static void select_source(unsigned source, unsigned status)
{
    MCG_C1 = (uint8_t)(MCG_C1_CLKS(source) | MCG_C1_FRDIV(FRDIV_512));
    while ((MCG_S & (MCG_S_CLKST(3U) | MCG_S_IREFST)) != MCG_S_CLKST(status)) {
    }
}

static void wait_for(unsigned status)
{
    while ((MCG_S & status) != status) {
    }
}

void clocks_start(void)
{
    OSC_CR = OSC_CR_ERCLKEN | OSC_CR_SC8P | OSC_CR_SC2P;
    MCG_C2 = MCG_C2_LOCRE0 | MCG_C2_RANGE0(2) | MCG_C2_EREFS0;
    select_source(CLKS_CRYSTAL, CLKS_CRYSTAL);
    wait_for(MCG_S_OSCINIT0);

    /* 16 MHz / 6 x 27. Then 36 MHz for the bus, 24 MHz for the flash, and two thirds for USB. */
    MCG_C5 = MCG_C5_PRDIV0(6 - 1);
    MCG_C6 = MCG_C6_PLLS | MCG_C6_VDIV0(27 - 24);
    SIM_CLKDIV1 = SIM_CLKDIV1_OUTDIV1(1 - 1) | SIM_CLKDIV1_OUTDIV2(2 - 1) | SIM_CLKDIV1_OUTDIV4(3 - 1);
    SIM_CLKDIV2 = SIM_CLKDIV2_USBDIV(3 - 1) | SIM_CLKDIV2_USBFRAC;
    clocks_after_sleep();
    SIM_SOPT2 = SIM_SOPT2_USBSRC | SIM_SOPT2_PLLFLLSEL;
}

/* The clock monitor resets the chip if the crystal stops, which it does in deep sleep. */
void clocks_before_sleep(void)
{
    MCG_C6 &= (uint8_t)~MCG_C6_CME0;
}

void clocks_after_sleep(void)
{
    wait_for(MCG_S_PLLST | MCG_S_LOCK0);
    select_source(CLKS_PLL, CLKST_PLL);
    MCG_C6 |= MCG_C6_CME0;
}
