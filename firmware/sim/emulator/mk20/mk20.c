/* The chip's map, and its resets. */
#include "firmware/sim/emulator/mk20/mk20.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SCGC3 0x40048030
#define SCGC4 0x40048034
#define SCGC5 0x40048038
#define SCGC6 0x4004803C
#define REGISTER_FILE_BYTES 32

static const struct peripheral_place places[PART_COUNT] = {
    [PART_SIM] = { "SIM", &mk20_sim_type, .base = 0x40047000 },
    [PART_MCG] = { "MCG", &mk20_mcg_type, .base = 0x40064000 },
    [PART_OSC] = { "OSC", &mk20_osc_type, .base = 0x40065000 },
    [PART_WDOG] = { "WDOG", &mk20_wdog_type, .base = 0x40052000 },
    [PART_RCM] = { "RCM", &mk20_rcm_type, .base = 0x4007F000 },
    [PART_PMC] = { "PMC", &mk20_pmc_type, .base = 0x4007D000 },
    [PART_SMC] = { "SMC", &mk20_smc_type, .base = 0x4007E000 },
    [PART_LLWU] = { "LLWU", &mk20_llwu_type, .base = 0x4007C000 },
    [PART_LPTMR] = { "LPTMR0", &mk20_lptmr_type, 0x40040000, 0, SCGC5, 0 },
    [PART_PIT] = { "PIT", &mk20_pit_type, 0x40037000, 0, SCGC6, 23 },
    [PART_RFSYS] = { "RFSYS", &mk20_register_file_type, .base = 0x40041000 },
    [PART_RFVBAT] = { "RFVBAT", &mk20_register_file_type, .base = 0x4003E000 },
    [PART_RTC] = { "RTC", &mk20_rtc_type, 0x4003D000, 0, SCGC6, 29 },
    [PART_VREF] = { "VREF", &mk20_vref_type, 0x40074000, 0, SCGC4, 20 },
    [PART_FTFL] = { "FTFL", &mk20_ftfl_type, 0x40020000, 0, SCGC6, 0 },
    [PART_FMC] = { "FMC", &mk20_fmc_type, .base = 0x4001F000 },
    [PART_PORT] = { "PORTA", &mk20_port_type, 0x40049000, PORT_A, SCGC5, 9 },
    { "PORTB", &mk20_port_type, 0x4004A000, PORT_B, SCGC5, 10 },
    { "PORTC", &mk20_port_type, 0x4004B000, PORT_C, SCGC5, 11 },
    { "PORTD", &mk20_port_type, 0x4004C000, PORT_D, SCGC5, 12 },
    { "PORTE", &mk20_port_type, 0x4004D000, PORT_E, SCGC5, 13 },
    [PART_GPIO] = { "PTA", &mk20_gpio_type, 0x400FF000, .unit = PORT_A },
    { "PTB", &mk20_gpio_type, 0x400FF040, .unit = PORT_B },
    { "PTC", &mk20_gpio_type, 0x400FF080, .unit = PORT_C },
    { "PTD", &mk20_gpio_type, 0x400FF0C0, .unit = PORT_D },
    { "PTE", &mk20_gpio_type, 0x400FF100, .unit = PORT_E },
    [PART_FTM] = { "FTM0", &mk20_ftm0_type, 0x40038000, 0, SCGC6, 24 },
    { "FTM1", &mk20_ftm_type, 0x40039000, 1, SCGC6, 25 },
    { "FTM2", &mk20_ftm_type, 0x400B8000, 2, SCGC3, 24 },
    [PART_ADC] = { "ADC0", &mk20_adc_type, 0x4003B000, 0, SCGC6, 27 },
    { "ADC1", &mk20_adc_type, 0x400BB000, 1, SCGC3, 27 },
    [PART_UART] = { "UART1", &mk20_uart_type, 0x4006B000, 0, SCGC4, 11 },
    { "UART2", &mk20_uart_type, 0x4006C000, 1, SCGC4, 12 },
    [PART_CAN] = { "CAN0", &mk20_can_type, 0x40024000, 0, SCGC6, 4 },
    [PART_SPI] = { "SPI0", &mk20_spi_type, 0x4002C000, 0, SCGC6, 12 },
    [PART_USB] = { "USB0", &mk20_usb_type, 0x40072000, 0, SCGC4, 18 },
};

static uint64_t advance(void *context)
{
    struct mk20 *mk20 = context;
    uint64_t next_ns = sooner(mk20_watchdog_advance(mk20), mk20_power_advance(mk20));

    mk20_can_advance(mk20);
    next_ns = sooner(next_ns, mk20_pins_advance(mk20));
    next_ns = sooner(next_ns, mk20_pit_advance(mk20));
    next_ns = sooner(next_ns, mk20_uart_advance(mk20->parts[PART_UART]));
    next_ns = sooner(next_ns, mk20_uart_advance(mk20->parts[PART_UART + 1]));
    next_ns = sooner(next_ns, mk20_spi_advance(mk20));
    next_ns = sooner(next_ns, mk20_flash_advance(mk20));
    return sooner(next_ns, usb_host_advance(mk20->chip.usb_host));
}

static void start(struct mk20 *mk20, uint32_t reason, void (*reset_core)(struct cpu *cpu))
{
    uint32_t *register_file = mk20->parts[PART_RFSYS]->reg;
    uint32_t kept[REGISTER_FILE_BYTES];

    memcpy(kept, register_file, sizeof kept);
    reset_core(mk20->cpu);
    if (!(reason & MK20_RESET_POWER_ON))
        memcpy(register_file, kept, sizeof kept);
    memset(&mk20->clocks, 0, sizeof *mk20 - offsetof(struct mk20, clocks));
    usb_host_connect(mk20->chip.usb_host, false);
    mk20_clocks_reset(mk20);
    mk20_power_reset(mk20, reason);
    mk20_watchdog_reset(mk20);
    mk20_flash_reset(mk20);
}

static void reset(void *context, uint32_t reason)
{
    struct mk20 *mk20 = context;

    mk20_flash_interrupt(mk20);
    chip_resets(mk20->model, reason);
    start(mk20, reason == CPU_RESET_REQUESTED ? MK20_RESET_SOFTWARE : reason, cpu_restart);
}

static void deep_sleep(void *context, bool asleep)
{
    mk20_power_deep_sleep(context, asleep);
}

/* The Teensy's second chip, which watches through the debug port, takes over and offers Teensy Loader. */
static void breakpoint(void *context)
{
    struct mk20 *mk20 = context;

    mk20->watchdog.fed_ns = NEVER_NS;
    usb_host_connect(mk20->chip.usb_host, false);
    model_trace(mk20->model, "\"chip\": \"teensy_loader\"");
}

static void power_on(struct chip *chip, enum reset_cause cause)
{
    static const uint32_t reasons[] = {
        [RESET_POWER_ON] = MK20_RESET_POWER_ON | MK20_RESET_LVD,
        [RESET_BROWN_OUT] = MK20_RESET_LVD,
        [RESET_WATCHDOG] = MK20_RESET_WATCHDOG,
        [RESET_CRASH] = MK20_RESET_LOCKUP,
        [RESET_REQUESTED] = MK20_RESET_SOFTWARE,
        [RESET_PIN] = MK20_RESET_PIN,
    };
    struct mk20 *mk20 = (struct mk20 *)chip;

    mk20_flash_interrupt(mk20);
    mk20_flash_fetch_store(mk20);
    start(mk20, reasons[cause], cpu_power_on);
}

static void power_off(struct chip *chip)
{
    mk20_flash_interrupt((struct mk20 *)chip);
}

static void destroy(struct chip *chip)
{
    usb_host_destroy(chip->usb_host);
    cpu_destroy(chip->cpu);
    free(chip);
}

static bool assemble(struct mk20 *mk20)
{
    const struct cpu_chip core = {
        .context = mk20,
        .flash_size = MK20_FLASH_BYTES,
        .ram_address = 0x1FFF8000,
        .ram_size = 64 * 1024,
        .advance = advance,
        .reset = reset,
        .deep_sleep = deep_sleep,
        .breakpoint = breakpoint,
    };
    const struct usb_device usb = mk20_usb_as_device(mk20);

    mk20->cpu = mk20->chip.cpu = cpu_create(mk20->world, &core);
    if (!mk20->cpu || !bus_add_all(cpu_bus(mk20->cpu), places, PART_COUNT, mk20, mk20->parts))
        return false;
    mk20->chip.usb_host = usb_host_create(mk20->cpu, mk20->model, &usb);
    return mk20->chip.usb_host;
}

static struct chip *create(const struct chip_setup *setup, char *error, size_t error_size)
{
    struct mk20 *mk20 = calloc(1, sizeof *mk20);

    snprintf(error, error_size, "cannot start the emulator");
    if (!mk20)
        return NULL;
    mk20->world = setup->world;
    mk20->model = setup->model;
    mk20->wiring = mk20_wiring(setup->board->id);
    if (!assemble(mk20) || !mk20_flash_load(mk20, setup, error, error_size)) {
        destroy(&mk20->chip);
        return NULL;
    }
    return &mk20->chip;
}

const struct chip_type mk20_chip = { create, power_on, power_off, destroy };
