/* The flash controller's commands, and the EEPROM that it keeps in FlexRAM. Times are typical ones. */
#include <inttypes.h>
#include <string.h>

#include "common/bytes.h"
#include "firmware/sim/emulator/mk20/mk20.h"
#include "firmware/sim/world/world.h"

enum {
    FSTAT = 0x0,
    FCNFG = 0x1,
    FCCOB3 = 0x4,
    FCCOB2,
    FCCOB1,
    FCCOB0,
    FCCOB7,
    FCCOB6,
    FCCOB5,
    FCCOB4
};

enum command {
    PROGRAM_LONGWORD = 0x06,
    ERASE_SECTOR = 0x09,
    READ_ONCE = 0x41,
    PROGRAM_PARTITION = 0x80
};

#define FSTAT_CCIF BIT(7)
#define FCNFG_EEERDY BIT(0)
#define FCNFG_RAMRDY BIT(1)
#define SECTOR_BYTES 2048
#define SERIAL_NUMBER 1234567U

static const uint64_t job_ns[] = {
    [FLASH_PROGRAM] = 65 * NS_PER_US,
    [FLASH_ERASE] = 14 * NS_PER_MS,
    [FLASH_PARTITION] = 70 * NS_PER_MS,
    [FLASH_EEPROM] = 630 * NS_PER_US,
};

static void show_state(struct mk20 *mk20)
{
    const struct mk20_flash *flash = &mk20->flash;
    uint32_t *reg = mk20->parts[PART_FTFL]->reg;

    reg[FSTAT] = flash->job == FLASH_IDLE ? FSTAT_CCIF : 0;
    if (flash->partition == MK20_UNPARTITIONED)
        reg[FCNFG] = FCNFG_RAMRDY;
    else
        reg[FCNFG] = flash->job == FLASH_EEPROM ? 0 : FCNFG_EEERDY;
    cpu_flash_busy(mk20->cpu, flash->job == FLASH_PROGRAM || flash->job == FLASH_ERASE);
}

static void begin(struct mk20 *mk20, enum flash_job job, uint32_t address, uint32_t data)
{
    struct mk20_flash *flash = &mk20->flash;

    flash->job = job;
    flash->takes_effect = job == FLASH_PARTITION || mk20_flash_account(mk20, job, address);
    flash->address = address;
    flash->data = data;
    flash->done_ns = cpu_now_ns(mk20->cpu) + job_ns[job];
    cpu_wake_at(mk20->cpu, flash->done_ns);
    show_state(mk20);
}

/* Of the program flash, bits in `undone` stay as they were. */
static void finish(struct mk20 *mk20, uint32_t undone)
{
    struct mk20_flash *flash = &mk20->flash;
    uint8_t bytes[SECTOR_BYTES];

    mk20_flash_fetch_store(mk20);
    if (!flash->takes_effect) {
        /* worn out */
    } else if (flash->job == FLASH_PROGRAM) {
        put_le32(bytes, flash->data | undone);
        cpu_flash_write(mk20->cpu, flash->address, bytes, 4);
    } else if (flash->job == FLASH_ERASE) {
        for (unsigned i = 0; i < SECTOR_BYTES; i += 4)
            put_le32(bytes + i, get_le32(cpu_flash(mk20->cpu) + flash->address + i) | ~undone);
        cpu_flash_write(mk20->cpu, flash->address, bytes, SECTOR_BYTES);
    } else if (flash->job == FLASH_EEPROM) {
        /* The EEPROM keeps a word as two records, and can be cut between them. */
        put_le32(bytes, flash->data);
        memcpy(flash->eeprom + flash->address, bytes, undone ? flash->bytes / 2 : flash->bytes);
    } else if (!undone) {
        flash->partition = flash->data;
        mk20_clocks_show_partition(mk20);
    }
    flash->job = FLASH_IDLE;
    show_state(mk20);
    mk20_flash_keep_store(mk20);
}

uint64_t mk20_flash_advance(struct mk20 *mk20)
{
    /* A scenario that cuts the power in this job has halted the processor, and the job never ends. */
    if (cpu_halted(mk20->cpu) && mk20->world->flash.cut_due)
        return NEVER_NS;
    if (mk20->flash.job != FLASH_IDLE && cpu_now_ns(mk20->cpu) >= mk20->flash.done_ns)
        finish(mk20, 0);
    return mk20->flash.job == FLASH_IDLE ? NEVER_NS : mk20->flash.done_ns;
}

void mk20_flash_interrupt(struct mk20 *mk20)
{
    if (mk20->flash.job != FLASH_IDLE)
        finish(mk20, (uint32_t)(model_random(mk20->model) * UINT32_MAX) | 1);
}

void mk20_flash_reset(struct mk20 *mk20)
{
    show_state(mk20);
    mk20_clocks_show_partition(mk20);
}

static void launch_on_program_flash(struct peripheral *ftfl, enum flash_job job)
{
    struct mk20 *mk20 = ftfl->owner;
    const uint32_t *reg = ftfl->reg;
    const uint32_t address = reg[FCCOB1] << 16 | reg[FCCOB2] << 8 | reg[FCCOB3];

    if (address >= MK20_FLASH_BYTES || address % (job == FLASH_ERASE ? SECTOR_BYTES : 4) != 0)
        register_fail(ftfl, FCCOB1, "0x%06" PRIX32 " is misaligned, or not in the program flash", address);
    else if (address < SECTOR_BYTES)
        register_fail(ftfl, FCCOB1, "a change to the first sector can lock the chip for good");
    else if (job == FLASH_PROGRAM && get_le32(cpu_flash(mk20->cpu) + address) != UINT32_MAX)
        register_fail(ftfl, FCCOB1, "the word at 0x%06" PRIX32 " is programmed without being erased",
                      address);
    else
        begin(mk20, job, address, reg[FCCOB4] << 24 | reg[FCCOB5] << 16 | reg[FCCOB6] << 8 | reg[FCCOB7]);
}

static void launch_partition(struct peripheral *ftfl)
{
    struct mk20 *mk20 = ftfl->owner;
    const uint32_t *reg = ftfl->reg;

    if (mk20->flash.partition != MK20_UNPARTITIONED)
        register_fail(ftfl, FCCOB0, "the chip is already partitioned");
    else if (reg[FCCOB4] != 0x33 || reg[FCCOB5] != 0x03)
        register_fail(ftfl, FCCOB4,
                      "the partition is not Teensyduino's, so SimpBMS could never use the EEPROM");
    else
        begin(mk20, FLASH_PARTITION, 0, MK20_PARTITIONED);
}

static void launch(struct peripheral *ftfl)
{
    uint32_t *reg = ftfl->reg;

    switch (reg[FCCOB0]) {
    case PROGRAM_LONGWORD:
        launch_on_program_flash(ftfl, FLASH_PROGRAM);
        break;
    case ERASE_SECTOR:
        launch_on_program_flash(ftfl, FLASH_ERASE);
        break;
    case PROGRAM_PARTITION:
        launch_partition(ftfl);
        break;
    case READ_ONCE:
        for (unsigned i = 0; i < 4; i++)
            reg[FCCOB7 + i] = field(SERIAL_NUMBER, 8 * i, 8);
        break;
    default:
        register_fail(ftfl, FCCOB0, "command 0x%02" PRIX32 " is not modelled", reg[FCCOB0]);
    }
}

static void ftfl_write(struct peripheral *ftfl, const struct reg_write *write)
{
    struct mk20 *mk20 = ftfl->owner;
    const bool launches = write->offset == FSTAT && write->ones & FSTAT_CCIF;

    if (write->offset == FCNFG)
        register_refuse_bits(ftfl, write, ~(FCNFG_EEERDY | FCNFG_RAMRDY));
    show_state(mk20);
    if (mk20->flash.job != FLASH_IDLE && (launches || write->offset >= FCCOB3))
        register_fail(ftfl, write->offset, "written while a command runs");
    else if (launches)
        launch(ftfl);
}

static uint32_t ftfl_read(struct peripheral *ftfl, uint32_t offset)
{
    struct mk20 *mk20 = ftfl->owner;

    if (mk20->flash.job != FLASH_IDLE && mk20->flash.job != FLASH_EEPROM)
        cpu_polling(ftfl->cpu);
    return ftfl->reg[offset];
}

static bool eeprom_ready(struct mk20 *mk20, uint32_t offset, unsigned bytes)
{
    const bool ready = mk20->flash.partition != MK20_UNPARTITIONED && mk20->flash.job == FLASH_IDLE;

    if (offset >= MK20_EEPROM_BYTES || offset % bytes != 0)
        cpu_fail(mk20->cpu, "bus fault: 0x%08" PRIX32 " is misaligned, or past the EEPROM",
                 MK20_EEPROM + offset);
    else if (!ready)
        register_fail(mk20->parts[PART_FTFL], FCNFG, "the EEPROM is used while it is not ready");
    return !cpu_halted(mk20->cpu);
}

uint32_t mk20_flash_eeprom_read(void *context, uint32_t offset, unsigned bytes)
{
    struct mk20 *mk20 = context;
    uint8_t word[4] = { 0 };

    if (eeprom_ready(mk20, offset, bytes))
        memcpy(word, mk20->flash.eeprom + offset, bytes);
    return get_le32(word);
}

void mk20_flash_eeprom_write(void *context, uint32_t offset, unsigned bytes, uint32_t value)
{
    struct mk20 *mk20 = context;

    if (!eeprom_ready(mk20, offset, bytes))
        return;
    mk20->flash.bytes = bytes;
    begin(mk20, FLASH_EEPROM, offset, value);
}

static const struct reg registers[] = {
    REG(FSTAT, 1, 0),
    REG(FCNFG, 1, 0),
    REG(FCCOB3, 1, 0),
    REG(FCCOB2, 1, 0),
    REG(FCCOB1, 1, 0),
    REG(FCCOB0, 1, 0),
    REG(FCCOB7, 1, 0),
    REG(FCCOB6, 1, 0),
    REG(FCCOB5, 1, 0),
    REG(FCCOB4, 1, 0),
    { 0 },
};

const struct peripheral_type mk20_ftfl_type = { registers, ftfl_read, ftfl_write };
