/* A firmware update: any file as Intel HEX, and any frames into the bootloader. */
#include <stdlib.h>

#include "common/host/update_file.h"
#include "firmware/boot/boot.h"
#include "firmware/boot/hooks.h"
#include "tests/fuzz/fuzz.h"

#define ADDRESS 0x4000
#define SECTOR_BYTES 1024
#define CAPACITY (3 * SECTOR_BYTES)
#define IMAGE_BYTES 1000
#define UNIQUE_ID 0xC0FFEE00

enum kind {
    KIND_HEX,
    KIND_HEX_MENDED, /* each record gets the right checksum */
    KIND_BOOT,
    KIND_COUNT
};

enum step {
    STEP_FRAME,
    STEP_REQUEST, /* to this node */
    STEP_EDIT,    /* of the image that is being sent */
    STEP_SEAL,    /* gives it the right CRC */
    STEP_BLOCK,   /* sends one, whole and with the right CRC */
    STEP_WAIT,
    STEP_COUNT
};

static const struct image_slot slot = { ADDRESS, CAPACITY, 1 };

static struct chip {
    struct boot boot;
    uint32_t now_ms;
    bool left, silent[2], has_frame;
    struct can_msg frame;
    uint8_t *flash; /* on the heap, where ASan guards both its ends */
    uint8_t image[5 * UPDATE_BLOCK_BYTES];
} chip;

void boot_can_start(unsigned port, uint32_t kbps, bool silent)
{
    REQUIRE(port < 2 && kbps);
    chip.silent[port] = silent;
}

bool boot_can_receive(unsigned port, struct can_msg *ret_msg)
{
    if (port || !chip.has_frame)
        return false;
    chip.has_frame = false;
    *ret_msg = chip.frame;
    return true;
}

void boot_can_send(unsigned port, const struct can_msg *msg)
{
    REQUIRE(port == 0 && !chip.silent[port] && msg->id == UPDATE_ID_ANSWER);
}

bool boot_can_unacknowledged(unsigned port)
{
    (void)port;
    return false;
}

/* Outside the slot lie the bootloader and the settings. */
uint32_t boot_flash_erase(uint32_t address)
{
    REQUIRE(address >= ADDRESS && address < ADDRESS + CAPACITY && address % SECTOR_BYTES == 0);
    memset(chip.flash + (address - ADDRESS), 0xFF, SECTOR_BYTES);
    return SECTOR_BYTES;
}

void boot_flash_program(uint32_t address, uint32_t word)
{
    REQUIRE(address >= ADDRESS && address < ADDRESS + CAPACITY && address % 4 == 0);
    REQUIRE(get_le32(chip.flash + (address - ADDRESS)) == UINT32_MAX);
    put_le32(chip.flash + (address - ADDRESS), word);
}

static void seal(uint8_t *image)
{
    struct image_info info;

    image_read_info(image, &info);
    if (info.length >= IMAGE_BYTES_MIN && info.length % 4 == 0 && info.length <= sizeof chip.image)
        put_le32(image + IMAGE_INFO_OFFSET + offsetof(struct image_info, crc), image_crc(image, info.length));
}

static void make_image(uint8_t *image)
{
    const struct image_info info = { .magic = IMAGE_INFO_MAGIC,
                                     .format = IMAGE_INFO_FORMAT,
                                     .board_id = slot.board_id,
                                     .report_bytes = 1,
                                     .address = ADDRESS,
                                     .length = IMAGE_BYTES };

    memset(image, 0, IMAGE_BYTES);
    memcpy(image + IMAGE_INFO_OFFSET, &info, sizeof info);
    seal(image);
}

static void pass_time(uint32_t duration_ms)
{
    chip.now_ms += duration_ms;
    if (chip.left || boot_poll(&chip.boot, chip.now_ms))
        return;
    chip.left = true;
    REQUIRE(image_check(chip.flash, &slot) == UPDATE_OK);
}

static void deliver(struct can_msg msg)
{
    chip.frame = msg;
    chip.has_frame = true;
    pass_time(1);
}

static void request(uint8_t code, uint16_t key, uint32_t value)
{
    deliver(link_encode(UPDATE_ID_REQUEST, (struct link_message){ code, 1, key, (int32_t)value }));
}

static void take_step(struct input *input)
{
    const enum step step = take_byte(input) % STEP_COUNT;
    const uint16_t detail = (uint16_t)take_number(input, 2);
    const uint8_t *block = chip.image + detail % 5 * UPDATE_BLOCK_BYTES;

    if (step == STEP_FRAME) {
        deliver(take_frame(input));
    } else if (step == STEP_REQUEST) {
        request((uint8_t)detail, detail >> 8, UNIQUE_ID);
    } else if (step == STEP_EDIT) {
        put_le32(chip.image + detail % (sizeof chip.image - 3), take_number(input, 4));
    } else if (step == STEP_SEAL) {
        seal(chip.image);
    } else if (step == STEP_BLOCK) {
        for (size_t piece = 0; piece < UPDATE_PIECES; piece++)
            deliver(update_encode_piece(block, piece));
        request(UPDATE_WRITE, detail, update_block_crc(UNIQUE_ID, detail, block));
    } else {
        pass_time(detail);
    }
}

static void run_bootloader(struct input input)
{
    chip = (struct chip){ .flash = calloc(1, CAPACITY), .now_ms = UINT32_MAX - 500 };
    REQUIRE(chip.flash);
    make_image(chip.image);
    if (take_byte(&input) & 1)
        make_image(chip.flash);
    boot_start(&chip.boot, &(struct boot_target){ slot, chip.flash, UNIQUE_ID, 2 }, chip.now_ms);
    while (input.size && !chip.left)
        take_step(&input);
    pass_time(100);
    free(chip.flash);
}

static void mend_checksums(char *text)
{
    for (char *record = strchr(text, ':'); record; record = strchr(record + 1, ':')) {
        const size_t digits = strspn(record + 1, "0123456789ABCDEFabcdef");
        unsigned sum = 0;
        size_t at = 1;

        if (digits < 2)
            continue;
        for (; at + 2 < digits; at += 2)
            sum += (unsigned)strtoul((char[]){ record[at], record[at + 1], 0 }, NULL, 16);
        record[at] = "0123456789ABCDEF"[-sum >> 4 & 15];
        record[at + 1] = "0123456789ABCDEF"[-sum & 15];
    }
}

static void run_hex(struct input input, bool mended)
{
    char *text = calloc(1, input.size + 1), error[300] = "";
    struct hex_image file;
    struct image_info info;

    REQUIRE(text);
    memcpy(text, input.bytes, input.size);
    if (mended)
        mend_checksums(text);
    const char *path = file_holding(0, text, input.size);

    free(text);
    if (!hex_load(path, &file, error, sizeof error)) {
        REQUIRE(strncmp(error, path, strlen(path)) == 0 && is_clean_text(error));
        return;
    }
    REQUIRE(file.size > 0 && file.size <= HEX_BYTES_MAX);
    const uint8_t *application = update_file_application(&file, &info);

    if (!update_file_problem(&file))
        REQUIRE(application && info.length <= file.size - (size_t)(application - file.bytes));
    hex_free(&file);
}

static void run(struct input input)
{
    const enum kind kind = take_byte(&input) % KIND_COUNT;

    if (kind == KIND_BOOT)
        run_bootloader(input);
    else
        run_hex(input, kind == KIND_HEX_MENDED);
}

static void seed_hex(struct seeds *seeds)
{
    uint8_t image[IMAGE_BYTES];

    seed_next(seeds);
    seed_number(seeds, KIND_HEX, 1);
    seed_text(seeds, ":020000040800F2\r\n:020000021000EC\r\n:0400100001020304E2\r\n:0400000508000000EF\r\n"
                     ":00000001FF\r\n");
    seed_next(seeds);
    seed_number(seeds, KIND_HEX_MENDED, 1);
    make_image(image);
    for (unsigned record = 0; record < IMAGE_BYTES; record += 100) {
        fprintf(seeds->file, ":64%04X00", ADDRESS + record);
        for (unsigned i = 0; i < 100; i++)
            fprintf(seeds->file, "%02X", image[record + i]);
        fputs("00\n", seeds->file);
    }
    seed_text(seeds, ":00000001FF\n");
}

static void seed(struct seeds *seeds)
{
    static const uint32_t update[] = {
        STEP_REQUEST | UPDATE_DISCOVER << 8,
        STEP_WAIT | 20 << 8,
        STEP_REQUEST | UPDATE_BEGIN << 8 | UPDATE_VERSION << 16,
        STEP_SEAL,
        STEP_BLOCK,
        STEP_BLOCK | 1 << 8,
        STEP_REQUEST | UPDATE_VERIFY << 8,
        STEP_REQUEST | UPDATE_START << 8,
    };

    seed_hex(seeds);
    for (unsigned installed = 0; installed < 2; installed++) {
        seed_next(seeds);
        seed_number(seeds, KIND_BOOT | installed << 8, 2);
        seed_number(seeds, STEP_EDIT | (IMAGE_INFO_OFFSET + offsetof(struct image_info, length)) << 8, 3);
        seed_number(seeds, IMAGE_BYTES, 4);
        seed_number(seeds, STEP_FRAME, 3);
        seed_frame(seeds, &(struct can_msg){ UPDATE_ID_REQUEST, 8, { 0 } });
        for (size_t i = 0; i < ARRAY_SIZE(update); i++)
            seed_number(seeds, update[i], 3);
    }
}

const struct target update_target = { "update", NULL, seed, run };
