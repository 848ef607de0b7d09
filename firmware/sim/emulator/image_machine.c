#include "firmware/sim/emulator/image_machine.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/host/update_file.h"

static const struct {
    const struct board *board;
    const struct chip_type *chip;
} boards[] = {
    { &board_simpbms_v2, &mk20_chip },
    { &board_teslabmsbl, &mk20_chip },
    { &board_nucleo_f446, &stm32f4_chip },
};

struct image_machine {
    struct machine machine;
    const struct chip_type *type;
    struct chip *chip;
    struct image_info info; /* of the application that was loaded, if its report has this build's layout */
    struct pack_report report;
    bool has_report;
};

const struct board *image_board(const char *image_path)
{
    struct hex_image image;
    struct image_info info = { 0 };
    char error[1];

    if (!hex_load(image_path, &image, error, sizeof error))
        return NULL;
    const bool ours = update_file_application(&image, &info);

    hex_free(&image);
    for (size_t i = 0; ours && i < ARRAY_SIZE(boards); i++)
        if (boards[i].board->id == info.board_id)
            return boards[i].board;
    return NULL;
}

static void power_on(struct machine *machine, enum reset_cause cause)
{
    struct image_machine *image = (struct image_machine *)machine;

    image->has_report = false;
    image->type->power_on(image->chip, cause);
}

static void power_off(struct machine *machine)
{
    struct image_machine *image = (struct image_machine *)machine;

    image->type->power_off(image->chip);
}

static void run(struct machine *machine, uint64_t until_us)
{
    cpu_run(((struct image_machine *)machine)->chip->cpu, until_us * NS_PER_US);
}

/* Only while the firmware rests is its report whole. The bootloader has none, and an update may move it. */
static void take_report(void *context)
{
    struct image_machine *image = context;
    const uint8_t *running = cpu_vector_table(image->chip->cpu, IMAGE_BYTES_MIN);
    const bool same = running && memcmp(running + IMAGE_INFO_OFFSET, &image->info, sizeof image->info) == 0;
    const uint8_t *bytes =
        same ? cpu_ram(image->chip->cpu, image->info.report_address, sizeof image->report) : NULL;

    image->has_report = bytes;
    if (bytes)
        memcpy(&image->report, bytes, sizeof image->report);
}

static const struct pack_report *report(struct machine *machine)
{
    const struct image_machine *image = (struct image_machine *)machine;

    return image->has_report ? &image->report : NULL;
}

static void destroy(struct machine *machine)
{
    struct image_machine *image = (struct image_machine *)machine;

    image->type->destroy(image->chip);
    free(image);
}

static bool load(struct image_machine *image, const struct machine_setup *setup, const struct hex_image *hex)
{
    struct image_controls *controls = setup->image_model->state;
    struct image_info info = { 0 };
    const struct chip_setup chip_setup = {
        setup->world,          setup->image_model,   setup->board, hex, !update_file_application(hex, &info),
        controls->virgin_chip, controls->eeprom_file
    };
    char error[400];

    snprintf(error, sizeof error, "the emulator has no chip for the board %s", setup->board->name);
    for (size_t i = 0; i < ARRAY_SIZE(boards); i++)
        if (boards[i].board == setup->board)
            image->type = boards[i].chip;
    controls->chip = image->chip = image->type ? image->type->create(&chip_setup, error, sizeof error) : NULL;
    if (!image->chip) {
        fprintf(stderr, "packgate-sim: %s: %s\n", setup->image_path, error);
        return false;
    }
    if (info.report_bytes == sizeof image->report &&
        strncmp(info.version, PACKGATE_VERSION, sizeof info.version) == 0) {
        image->info = info;
        cpu_on_rest(image->chip->cpu, take_report, image);
    }
    return true;
}

struct machine *image_machine_create(const struct machine_setup *setup)
{
    struct hex_image hex;
    char error[400];

    if (!hex_load(setup->image_path, &hex, error, sizeof error)) {
        fprintf(stderr, "packgate-sim: %s\n", error);
        return NULL;
    }
    struct image_machine *image = calloc(1, sizeof *image);
    const bool loaded = image && load(image, setup, &hex);

    hex_free(&hex);
    if (!loaded) {
        free(image);
        return NULL;
    }
    image->machine = (struct machine){ power_on, power_off, run, report, destroy };
    return &image->machine;
}
