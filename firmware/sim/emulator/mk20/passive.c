/* Peripherals that only hold what is written. The RTC never counts, because a Teensy comes without its
 * crystal. */
#include "firmware/sim/emulator/mk20/mk20.h"

enum {
    TSR = 0x00,
    TPR = 0x04,
    CR = 0x10,
    SR = 0x14
};

enum {
    TRM = 0x0,
    SC = 0x1
};

enum {
    PFB0CR = 0x4
};

static const struct reg file_registers[] = { REGS("REG%u", 0, 4, 0, 8, 4), { 0 } };
static const struct reg rtc_registers[] = {
    REG(TSR, 4, 0), REG(TPR, 4, 0), REG(CR, 4, 0), REG(SR, 4, 1), { 0 }
};
static const struct reg vref_registers[] = { REG(TRM, 1, 0), REG(SC, 1, 0), { 0 } };
static const struct reg fmc_registers[] = { REG(PFB0CR, 4, 0x3002001F), { 0 } };

const struct peripheral_type mk20_register_file_type = { .registers = file_registers };
const struct peripheral_type mk20_rtc_type = { .registers = rtc_registers };
const struct peripheral_type mk20_vref_type = { .registers = vref_registers };
const struct peripheral_type mk20_fmc_type = { .registers = fmc_registers };
