/* The filter banks of both controllers, which lie in the first: masks of 32 bits, into FIFO 0. */
#include "firmware/sim/emulator/stm32f4/stm32f4.h"

enum {
    FMR = 0x200,
    FS1R = 0x20C,
    FA1R = 0x21C,
    BANKS = 0x240
};

#define FMR_FINIT BIT(0)
#define BANK_COUNT 28
/* The banks are RAM, which a reset leaves with any content. */
#define STRAY 0xDEADBEE8

bool f4_can_accepts(struct peripheral *can, uint32_t identifier)
{
    struct peripheral *filters = ((struct f4 *)can->owner)->parts[F4_CAN_FILTERS];
    const uint32_t *reg = filters->reg;

    if (!peripheral_clocked(filters) || reg[FMR] & FMR_FINIT)
        return false;
    if (reg[FA1R] & ~reg[FS1R])
        register_fail(filters, FS1R, "filters of 16 bits are not modelled");
    for (unsigned bank = 0; bank < BANK_COUNT; bank++)
        if (reg[FA1R] & BIT(bank) && (bank >= field(reg[FMR], 8, 6)) == can->place->unit &&
            !((identifier ^ reg[BANKS + 8 * bank]) & reg[BANKS + 8 * bank + 4]))
            return true;
    return false;
}

static void filters_write(struct peripheral *filters, const struct reg_write *write)
{
    if (write->offset != FMR && write->offset != FA1R && !(filters->reg[FMR] & FMR_FINIT))
        register_fail(filters, write->offset, "written outside the filters' initialisation");
}

static const struct reg registers[] = {
    REG(FMR, 4, 0x2A1C0E01),
    REG(FS1R, 4, 0),
    REG(FA1R, 4, 0),
    REGS("F%uR1", BANKS, 4, STRAY, BANK_COUNT, 8),
    REGS("F%uR2", BANKS + 4, 4, STRAY, BANK_COUNT, 8),
    { 0 },
};

const struct peripheral_type f4_can_filters_type = { registers, NULL, filters_write };
