/* The MK20DX256 of a Teensy 3.2. Each file of this folder models one part of it. */
#pragma once

#include "firmware/sim/emulator/chip.h"
#include "firmware/sim/emulator/mk20/wiring.h"
#include "firmware/sim/emulator/usb/host.h"

#define MK20_FLASH_BYTES (256 * 1024)
#define MK20_EEPROM 0x14000000U
#define MK20_EEPROM_BYTES 2048
/* In SIM_FCFG1: nothing yet, and 2 KiB of EEPROM backed by all of the FlexNVM. */
#define MK20_UNPARTITIONED 0x000F0F00U
#define MK20_PARTITIONED 0x00030300U
#define MK20_CRYSTAL_HZ 16000000U
#define MK20_PIT_TIMERS 4

/* As RCM_SRS1 and RCM_SRS0 show them together. */
#define MK20_RESET_LVD BIT(1)
#define MK20_RESET_WATCHDOG BIT(5)
#define MK20_RESET_PIN BIT(6)
#define MK20_RESET_POWER_ON BIT(7)
#define MK20_RESET_LOCKUP BIT(9)
#define MK20_RESET_SOFTWARE BIT(10)

/* The order of the table in mk20.c. Units of one kind follow each other. */
enum mk20_part {
    PART_SIM,
    PART_MCG,
    PART_OSC,
    PART_WDOG,
    PART_RCM,
    PART_PMC,
    PART_SMC,
    PART_LLWU,
    PART_LPTMR,
    PART_PIT,
    PART_RFSYS,
    PART_RFVBAT,
    PART_RTC,
    PART_VREF,
    PART_FTFL,
    PART_FMC,
    PART_PORT,
    PART_GPIO = PART_PORT + PORT_COUNT,
    PART_FTM = PART_GPIO + PORT_COUNT,
    PART_ADC = PART_FTM + 3,
    PART_UART = PART_ADC + 2,
    PART_CAN = PART_UART + 2,
    PART_SPI,
    PART_USB,
    PART_COUNT
};

struct mk20_clocks {
    uint64_t crystal_ready_ns, pll_locked_ns;
    uint32_t core_hz, bus_hz;
};

struct mk20_watchdog {
    uint64_t fed_ns, key_ns, unlocked_ns, reset_ns;
    bool ever_unlocked, locked_for_good;
};

struct mk20_power {
    uint64_t timer_started_ns, timer_match_ns, slept_ns;
    bool asleep, lvd_written, protection_written;
};

struct mk20_pins {
    uint64_t next_ns;
    uint32_t inputs; /* by the index of their wires */
    uint8_t levels[32];
};

struct mk20_adc {
    uint64_t done_ns;
    bool calibrated;
};

struct byte_fifo {
    uint8_t bytes[8];
    uint8_t count;
};

struct mk20_uart {
    struct byte_fifo tx, rx;
    uint64_t idle_ns;
    uint32_t baud;
    enum serial_port port;
    bool running, inverted, shifting, checked;
};

#define MK20_CAN_FIFO_DEPTH 6

struct mk20_can {
    struct can_msg fifo[MK20_CAN_FIFO_DEPTH];
    unsigned fifo_count, sending_box;
    bool running, sending, bus_off;
};

struct mk20_spi {
    uint64_t done_ns;
    uint8_t out;
    struct byte_fifo rx;
    bool busy;
};

struct mk20_usb {
    uint8_t done[4]; /* what USB0_STAT will show */
    uint8_t done_count;
    bool odd[16][2];
};

enum flash_job {
    FLASH_IDLE,
    FLASH_PROGRAM,
    FLASH_ERASE,
    FLASH_PARTITION,
    FLASH_EEPROM
};

/* This outlives the power. */
struct mk20_flash {
    enum flash_job job;
    bool takes_effect;
    uint64_t done_ns;
    uint32_t address, data, bytes;
    uint32_t partition; /* SIM_FCFG1's EESIZE and DEPART */
    uint8_t eeprom[MK20_EEPROM_BYTES];
    struct cpu_window eeprom_window;
    bool mirrors_store; /* the world's */
};

struct mk20 {
    struct chip chip;
    struct cpu *cpu;
    struct world *world;
    struct model *model;
    const struct wire *wiring;
    struct peripheral *parts[PART_COUNT];
    struct mk20_flash flash;
    /* A reset zeroes everything from here on. */
    struct mk20_clocks clocks;
    struct mk20_watchdog watchdog;
    struct mk20_power power;
    struct mk20_pins pins;
    uint64_t pit_due_ns[MK20_PIT_TIMERS];
    struct mk20_adc adcs[2];
    struct mk20_uart uarts[2];
    struct mk20_can can;
    struct mk20_spi spi;
    struct mk20_usb usb;
};

extern const struct peripheral_type mk20_sim_type, mk20_mcg_type, mk20_osc_type, mk20_wdog_type,
    mk20_rcm_type, mk20_pmc_type, mk20_smc_type, mk20_llwu_type, mk20_lptmr_type, mk20_register_file_type,
    mk20_rtc_type, mk20_vref_type, mk20_ftfl_type, mk20_fmc_type, mk20_port_type, mk20_gpio_type,
    mk20_ftm0_type, mk20_ftm_type, mk20_adc_type, mk20_uart_type, mk20_can_type, mk20_spi_type, mk20_usb_type,
    mk20_pit_type;

static inline uint8_t fifo_take(struct byte_fifo *fifo)
{
    const uint8_t byte = fifo->bytes[0];

    fifo->count--;
    for (unsigned i = 0; i < fifo->count; i++)
        fifo->bytes[i] = fifo->bytes[i + 1];
    return byte;
}

/* Each advance() does what has come due, and returns its next time or NEVER_NS. */

void mk20_clocks_reset(struct mk20 *mk20);
/* 0 for a clock that does not run. */
uint32_t mk20_clocks_crystal_hz(const struct mk20 *mk20);
uint32_t mk20_clocks_usb_hz(const struct mk20 *mk20);
void mk20_clocks_deep_sleep(struct mk20 *mk20, bool asleep);
void mk20_clocks_show_partition(struct mk20 *mk20);

void mk20_watchdog_reset(struct mk20 *mk20);
uint64_t mk20_watchdog_advance(struct mk20 *mk20);
void mk20_watchdog_slept(struct mk20 *mk20, uint64_t duration_ns);

void mk20_power_reset(struct mk20 *mk20, uint32_t reason);
uint64_t mk20_power_advance(struct mk20 *mk20);
void mk20_power_deep_sleep(struct mk20 *mk20, bool asleep);
void mk20_power_pin_changed(struct mk20 *mk20, unsigned pin, bool high);

void mk20_pins_drive(struct mk20 *mk20);
uint64_t mk20_pins_advance(struct mk20 *mk20);
unsigned mk20_pin_mux(const struct mk20 *mk20, unsigned pin);
/* Fails in the name of that register unless the pin has this function. */
void mk20_pin_require(struct peripheral *user, uint32_t offset, unsigned pin, unsigned mux);

/* FLOATING if FTM0 does not drive it. */
int mk20_ftm_pin_level(const struct mk20 *mk20, unsigned pin);

uint64_t mk20_pit_advance(struct mk20 *mk20);
uint64_t mk20_uart_advance(struct peripheral *uart);
void mk20_can_advance(struct mk20 *mk20);
uint64_t mk20_spi_advance(struct mk20 *mk20);
struct usb_device mk20_usb_as_device(struct mk20 *mk20);

bool mk20_flash_load(struct mk20 *mk20, const struct chip_setup *setup, char *error, size_t error_size);
void mk20_flash_reset(struct mk20 *mk20);
uint64_t mk20_flash_advance(struct mk20 *mk20);
uint32_t mk20_flash_eeprom_read(void *context, uint32_t offset, unsigned bytes);
void mk20_flash_eeprom_write(void *context, uint32_t offset, unsigned bytes, uint32_t value);
/* A reset or a power cut ends the job in hand. */
void mk20_flash_interrupt(struct mk20 *mk20);
/* Tells the world of a job that begins. False if the scenario has worn the memory out. */
bool mk20_flash_account(struct mk20 *mk20, enum flash_job job, uint32_t address);
/* Copies from the world's store, and to it. */
void mk20_flash_fetch_store(struct mk20 *mk20);
void mk20_flash_keep_store(struct mk20 *mk20);
