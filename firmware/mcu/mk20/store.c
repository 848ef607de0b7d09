/*
 * Settings and state lie in the EEPROM, which works in the background. Events lie at the top of the program
 * flash, where a word stops the main loop for up to 145 us, and an erase for up to 114 ms.
 */
#include "firmware/mcu/cortex-m/ticks.h"
#include "firmware/mcu/mk20/mk20.h"
#include "firmware/mcu/mk20/uart.h"

#define EEPROM 0x14000000U
#define ERASED UINT32_MAX
#define EEPROM_START_TRIES 100000

#define PROGRAM_PARTITION 0x80
#define FSTAT_ERRORS (FTFL_FSTAT_RDCOLERR | FTFL_FSTAT_ACCERR | FTFL_FSTAT_FPVIOL)

/* Teensyduino's partition, which cannot be changed again: 2 KiB of EEPROM, backed by all of the FlexNVM. */
#define EEPROM_2_KIB 3U
#define EEPROM_SUBSYSTEMS_EQUAL 0x30U
#define FLEXNVM_ALL_BACKUP 0x03U
#define NOT_SET 0xFU

/* SimpBMS trusts the EEPROM if its first byte matches. That is erased before the rest is overwritten. */
#define SIMPBMS_VERSION REG32(EEPROM)

static const uint32_t area_addresses[STORE_AREA_COUNT] = {
    [STORE_SETTINGS] = EEPROM + 128,
    [STORE_STATE] = EEPROM + 128 + 2 * 4 * TEENSY_SETTINGS_WORDS,
    [STORE_EVENTS] = 256 * 1024 - 4 * TEENSY_EVENT_WORDS * TEENSY_EVENT_SECTORS,
};

_Static_assert(128 + 2 * 4 * (TEENSY_SETTINGS_WORDS + TEENSY_STATE_WORDS) <= 2048, "the EEPROM is too small");

static struct {
    bool usable, disowned;
    /* What the EEPROM has still to do: this value into each word from `next` up to `end`. */
    uint32_t next, end, value;
} eeprom;

/* The flash cannot be read meanwhile, and the modules' UART holds only one byte. */
IN_RAM static void run_command(void)
{
    FTFL_FSTAT = FSTAT_ERRORS;
    FTFL_FSTAT = FTFL_FSTAT_CCIF;
    while (!(FTFL_FSTAT & FTFL_FSTAT_CCIF)) {
        ticks_serve();
        if (modules_uart.started)
            uart_serve(&modules_uart, MODULES_UART);
    }
}

void flash_command(uint8_t code, uint32_t address, uint32_t data)
{
    FTFL_FCCOB0 = code;
    FTFL_FCCOB1 = (uint8_t)(address >> 16);
    FTFL_FCCOB2 = (uint8_t)(address >> 8);
    FTFL_FCCOB3 = (uint8_t)address;
    FTFL_FCCOB4 = (uint8_t)(data >> 24);
    FTFL_FCCOB5 = (uint8_t)(data >> 16);
    FTFL_FCCOB6 = (uint8_t)(data >> 8);
    FTFL_FCCOB7 = (uint8_t)data;
    interrupts_off();
    run_command();
    FMC_PFB0CR |= FMC_PFB0CR_CINV_WAY(15U) | FMC_PFB0CR_S_B_INV;
    pulse_resync();
    interrupts_on();
}

static bool wait_until_ready(unsigned flags)
{
    for (unsigned tries = 0; tries < EEPROM_START_TRIES; tries++)
        if (FTFL_FCNFG & flags)
            return true;
    return false;
}

/* A chip that something else gave a smaller EEPROM is left alone. It reads as erased, and stores nothing. */
void store_start(void)
{
    wait_until_ready(FTFL_FCNFG_EEERDY | FTFL_FCNFG_RAMRDY);
    const uint32_t config = SIM_FCFG1;
    const bool virgin =
        FTFL_FCNFG & FTFL_FCNFG_RAMRDY && (config & SIM_FCFG1_DEPART(NOT_SET)) == SIM_FCFG1_DEPART(NOT_SET);

    if (virgin) {
        flash_command(PROGRAM_PARTITION, 0,
                      (EEPROM_SUBSYSTEMS_EQUAL | EEPROM_2_KIB) << 24 | FLEXNVM_ALL_BACKUP << 16);
        hal_watchdog_feed();
    }
    eeprom.usable = (virgin || (config & SIM_FCFG1_EESIZE(NOT_SET)) == SIM_FCFG1_EESIZE(EEPROM_2_KIB)) &&
                    wait_until_ready(FTFL_FCNFG_EEERDY);
}

static bool controller_ready(void)
{
    return FTFL_FSTAT & FTFL_FSTAT_CCIF && (!eeprom.usable || FTFL_FCNFG & FTFL_FCNFG_EEERDY);
}

void store_poll(void)
{
    if (eeprom.next == eeprom.end || !controller_ready())
        return;
    FTFL_FSTAT = FSTAT_ERRORS;
    if (SIMPBMS_VERSION != ERASED && !eeprom.disowned) {
        eeprom.disowned = true;
        SIMPBMS_VERSION = ERASED;
        return;
    }
    /* A word that already holds the value is spared the wear. */
    while (eeprom.next != eeprom.end && REG32(eeprom.next) == eeprom.value)
        eeprom.next += 4;
    if (eeprom.next != eeprom.end) {
        REG32(eeprom.next) = eeprom.value;
        eeprom.next += 4;
    }
}

static void eeprom_fill(uint32_t address, uint32_t words, uint32_t value)
{
    if (!eeprom.usable)
        return;
    eeprom.next = address;
    eeprom.end = address + 4 * words;
    eeprom.value = value;
    store_poll();
}

bool hal_store_busy(void)
{
    return eeprom.next != eeprom.end || !controller_ready();
}

uint32_t hal_store_read(enum store_area area, uint32_t word_index)
{
    return area == STORE_EVENTS || eeprom.usable ? REG32(area_addresses[area] + 4 * word_index) : ERASED;
}

void hal_store_write(enum store_area area, uint32_t word_index, uint32_t word)
{
    const uint32_t address = area_addresses[area] + 4 * word_index;

    if (area == STORE_EVENTS)
        flash_command(PROGRAM_LONGWORD, address, word);
    else
        eeprom_fill(address, 1, word);
}

void hal_store_erase(enum store_area area, unsigned sector)
{
    const uint32_t words = this_board->store[area].sector_words;
    const uint32_t address = area_addresses[area] + 4 * words * sector;

    if (area == STORE_EVENTS)
        flash_command(ERASE_SECTOR, address, 0);
    else
        eeprom_fill(address, words, ERASED);
}
