/* What the flash and the EEPROM hold at the start, and their mirror in the world's store. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "common/bytes.h"
#include "firmware/sim/emulator/mk20/mk20.h"
#include "firmware/sim/world/world.h"

#define FLASH_CONFIG 0x400
#define FSEC 0x40C

/* Where packgate keeps each area. A firmware that moves one loses its owners' settings, and fails here. */
static const uint32_t area_offsets[STORE_AREA_COUNT] = {
    [STORE_SETTINGS] = 128, /* this and the next in the EEPROM */
    [STORE_STATE] = 1536,
    [STORE_EVENTS] = 0x3C000,
};

void mk20_flash_fetch_store(struct mk20 *mk20)
{
    for (enum store_area area = 0; mk20->flash.mirrors_store && area < STORE_AREA_COUNT; area++) {
        const uint32_t *words = terminal_store_words(mk20->world, area);

        for (unsigned i = 0; i < flash_word_count(mk20->world, area); i++) {
            const uint32_t offset = area_offsets[area] + 4 * i;
            uint8_t bytes[4];

            put_le32(bytes, words[i]);
            if (area != STORE_EVENTS)
                memcpy(mk20->flash.eeprom + offset, bytes, 4);
            else if (words[i] != get_le32(cpu_flash(mk20->cpu) + offset))
                cpu_flash_write(mk20->cpu, offset, bytes, 4);
        }
    }
}

void mk20_flash_keep_store(struct mk20 *mk20)
{
    for (enum store_area area = 0; mk20->flash.mirrors_store && area < STORE_AREA_COUNT; area++) {
        const uint8_t *memory = area == STORE_EVENTS ? cpu_flash(mk20->cpu) : mk20->flash.eeprom;
        uint32_t *words = terminal_store_words(mk20->world, area);

        for (unsigned i = 0; i < flash_word_count(mk20->world, area); i++)
            words[i] = get_le32(memory + area_offsets[area] + 4 * i);
    }
}

bool mk20_flash_account(struct mk20 *mk20, enum flash_job job, uint32_t address)
{
    const enum store_area in_eeprom = address < area_offsets[STORE_STATE] ? STORE_SETTINGS : STORE_STATE;

    return chip_store_job_begins(mk20->cpu, job == FLASH_EEPROM ? in_eeprom : STORE_EVENTS,
                                 job == FLASH_ERASE);
}

/* Returns what is wrong, or NULL. */
static const char *check_flash_config(const uint8_t *flash)
{
    if (field(flash[FSEC], 0, 2) != 2 || field(flash[FSEC], 4, 2) == 2)
        return "its security byte, at 0x40C, would lock the chip";
    if (get_le32(flash + FLASH_CONFIG + 8) != UINT32_MAX)
        return "it write-protects part of the flash, at 0x408";
    return NULL;
}

static bool read_eeprom(struct mk20 *mk20, const char *path, char *error, size_t error_size)
{
    FILE *file = fopen(path, "rbe");

    if (!file) {
        snprintf(error, error_size, "%s: %s", path, strerror(errno));
        return false;
    }
    const bool too_long =
        fread(mk20->flash.eeprom, 1, MK20_EEPROM_BYTES, file) == MK20_EEPROM_BYTES && getc(file) != EOF;
    const bool failed = too_long || ferror(file);

    snprintf(error, error_size, "%s: %s", path,
             too_long ? "the EEPROM holds only 2048 bytes" : strerror(errno));
    fclose(file);
    return !failed;
}

bool mk20_flash_load(struct mk20 *mk20, const struct chip_setup *setup, char *error, size_t error_size)
{
    const struct hex_image *image = setup->image;
    struct mk20_flash *flash = &mk20->flash;

    if (!chip_image_fits(image, 0, MK20_FLASH_BYTES, "a Teensy 3.2", error, error_size))
        return false;
    flash->eeprom_window = (struct cpu_window){ mk20, mk20_flash_eeprom_read, mk20_flash_eeprom_write };
    if (!cpu_map_window(mk20->cpu, MK20_EEPROM, 4096, &flash->eeprom_window))
        return false;
    cpu_flash_write(mk20->cpu, 0, image->bytes, image->size);
    const char *problem = check_flash_config(cpu_flash(mk20->cpu));

    if (problem) {
        snprintf(error, error_size, "%s", problem);
        return false;
    }
    memset(flash->eeprom, 0xFF, sizeof flash->eeprom);
    flash->partition = setup->virgin ? MK20_UNPARTITIONED : MK20_PARTITIONED;
    flash->mirrors_store = !setup->foreign;
    if (setup->eeprom_path[0] && !read_eeprom(mk20, setup->eeprom_path, error, error_size))
        return false;
    if (setup->virgin || setup->eeprom_path[0])
        mk20_flash_keep_store(mk20);
    return true;
}
