/*
 * The flash controller, for whole words. Times are typical ones. Where the chip would set an error flag, or
 * stall on a fetch from the busy flash, the run fails.
 */
#include <inttypes.h>

#include "common/bytes.h"
#include "firmware/sim/emulator/stm32f4/stm32f4.h"

enum {
    ACR = 0x00,
    KEYR = 0x04,
    SR = 0x0C,
    CR = 0x10
};

#define ACR_MODELLED 0x30FU /* not the data cache */
#define SR_BSY BIT(16)
#define CR_PG BIT(0)
#define CR_SER BIT(1)
#define CR_SNB 0x78U
#define CR_WORDS BIT(9)
#define CR_STRT BIT(16)
#define CR_LOCK BIT(31)
#define FIRST_KEY 0x45670123U
#define SECOND_KEY 0xCDEF89ABU
#define PROGRAM_NS (16 * NS_PER_US)
#define KIB 1024U
#define PIECE_BYTES (16 * KIB)

static const struct {
    uint32_t offset, bytes, erase_ms;
} sectors[] = {
    { 0, 16 * KIB, 250 },           { 16 * KIB, 16 * KIB, 250 },    { 32 * KIB, 16 * KIB, 250 },
    { 48 * KIB, 16 * KIB, 250 },    { 64 * KIB, 64 * KIB, 550 },    { 128 * KIB, 128 * KIB, 1000 },
    { 256 * KIB, 128 * KIB, 1000 }, { 384 * KIB, 128 * KIB, 1000 },
};

static void begin(struct f4 *f4, struct f4_flash job, uint64_t duration_ns)
{
    job.takes_effect = chip_store_job_begins(f4->cpu, f4_store_area(job.offset), job.erasing);
    job.done_ns = cpu_now_ns(f4->cpu) + duration_ns;
    f4->flash = job;
    cpu_wake_at(f4->cpu, job.done_ns);
    cpu_flash_busy(f4->cpu, true);
}

/* The bits of a word that an interrupted job has left as they were. */
static uint32_t undone_bits(struct f4 *f4, bool cut)
{
    return cut ? (uint32_t)(model_random(f4->model) * UINT32_MAX) : 0;
}

static void erase_piece(struct f4 *f4, uint32_t offset, bool cut)
{
    uint8_t bytes[PIECE_BYTES];

    for (unsigned i = 0; i < PIECE_BYTES; i += 4)
        put_le32(bytes + i, get_le32(cpu_flash(f4->cpu) + offset + i) | ~undone_bits(f4, cut));
    cpu_flash_write(f4->cpu, offset, bytes, PIECE_BYTES);
}

static void finish(struct f4 *f4, bool cut)
{
    struct f4_flash *job = &f4->flash;
    uint8_t word[4];

    if (!job->erasing) {
        put_le32(word, job->takes_effect ? job->word | undone_bits(f4, cut) : job->old_word);
        cpu_flash_write(f4->cpu, job->offset, word, sizeof word);
    }
    for (uint32_t done = 0; job->erasing && job->takes_effect && done < job->bytes; done += PIECE_BYTES)
        erase_piece(f4, job->offset + done, cut);
    f4_store_keep(f4, job->offset, job->bytes);
    job->bytes = 0;
    f4->parts[F4_FLASH_CONTROL]->reg[CR] &= ~CR_STRT;
    cpu_flash_busy(f4->cpu, false);
}

uint64_t f4_flash_advance(struct f4 *f4)
{
    /* A scenario that cuts the power in this job has halted the processor, and the job never ends. */
    if (!f4->flash.bytes || cpu_halted(f4->cpu))
        return NEVER_NS;
    if (cpu_now_ns(f4->cpu) < f4->flash.done_ns)
        return f4->flash.done_ns;
    finish(f4, false);
    return NEVER_NS;
}

void f4_flash_interrupt(struct f4 *f4)
{
    if (f4->flash.bytes)
        finish(f4, true);
}

void f4_flash_store(void *context, uint32_t offset, unsigned bytes, uint32_t value)
{
    struct f4 *f4 = context;
    struct peripheral *control = f4->parts[F4_FLASH_CONTROL];

    if (control->reg[CR] != (CR_PG | CR_WORDS) || f4->flash.bytes || bytes != 4 || offset % 4) {
        register_fail(control, CR, "the store to 0x%08" PRIX32 " is no aligned word, or is not expected",
                      F4_FLASH + offset);
        return;
    }
    const uint32_t old = get_le32(cpu_flash(f4->cpu) + offset);

    begin(f4, (struct f4_flash){ .offset = offset, .bytes = 4, .word = value, .old_word = old }, PROGRAM_NS);
    if (old != UINT32_MAX && f4->flash.takes_effect)
        register_fail(control, CR, "the word at 0x%08" PRIX32 " is programmed without being erased",
                      F4_FLASH + offset);
}

static void take_key(struct peripheral *control, uint32_t key)
{
    bool *first_key = &((struct f4 *)control->owner)->flash.first_key;

    if (!(control->reg[CR] & CR_LOCK) || key != (*first_key ? SECOND_KEY : FIRST_KEY))
        register_fail(control, KEYR, "a wrong or needless key locks the flash until the next reset");
    else if (*first_key)
        control->reg[CR] &= ~CR_LOCK;
    *first_key = !*first_key;
}

static void write_control(struct peripheral *control, const struct reg_write *write)
{
    const uint32_t number = field(write->value, 3, 4);

    register_refuse_bits(control, write, ~(CR_PG | CR_SER | CR_SNB | CR_WORDS | CR_STRT | CR_LOCK));
    if (write->old & CR_LOCK)
        register_fail(control, CR, "written while it is locked");
    else if (!(write->value & CR_STRT))
        return;
    else if (write->value != (write->old | CR_STRT) || (write->old & ~CR_SNB) != (CR_SER | CR_WORDS) ||
             number >= ARRAY_SIZE(sectors))
        register_fail(control, CR, "started without first choosing one sector to erase");
    else
        begin(control->owner,
              (struct f4_flash){
                  .offset = sectors[number].offset, .bytes = sectors[number].bytes, .erasing = true },
              sectors[number].erase_ms * NS_PER_MS);
}

static void control_write(struct peripheral *control, const struct reg_write *write)
{
    if (((struct f4 *)control->owner)->flash.bytes)
        register_fail(control, write->offset, "written while the flash is busy");
    else if (write->offset == ACR)
        register_refuse_bits(control, write, ~ACR_MODELLED);
    else if (write->offset == KEYR)
        take_key(control, write->value);
    else if (write->offset == CR)
        write_control(control, write);
}

static uint32_t control_read(struct peripheral *control, uint32_t offset)
{
    if (offset != SR)
        return offset == KEYR ? 0 : control->reg[offset];
    if (!((struct f4 *)control->owner)->flash.bytes)
        return 0;
    cpu_polling(control->cpu);
    return SR_BSY;
}

static const struct reg registers[] = {
    REG(ACR, 4, 0), REG(KEYR, 4, 0), REG(SR, 4, 0), REG(CR, 4, 0x80000000), { 0 },
};

const struct peripheral_type f4_flash_type = { registers, control_read, control_write };
