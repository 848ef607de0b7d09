#include "common/host/update_file.h"

/* A vector table lies at a multiple of this, or of more. */
#define IMAGE_ALIGNMENT 0x400

/* The first image at or after `*offset`, which is moved to it. */
static bool find_image(const struct hex_image *file, uint32_t *offset, struct image_info *ret_info)
{
    for (; *offset + IMAGE_BYTES_MIN <= file->size; *offset += IMAGE_ALIGNMENT)
        if (image_read_info(file->bytes + *offset, ret_info))
            return true;
    return false;
}

const uint8_t *update_file_application(const struct hex_image *file, struct image_info *ret_info)
{
    for (uint32_t offset = 0; find_image(file, &offset, ret_info); offset += IMAGE_ALIGNMENT)
        if (ret_info->report_bytes)
            return file->bytes + offset;
    *ret_info = (struct image_info){ 0 };
    return NULL;
}

/* The bootloader is not sent, but damage to it leaves no reason to trust the file. */
const char *update_file_problem(const struct hex_image *file)
{
    struct image_info info;
    uint32_t offset = 0;

    if (!find_image(file, &offset, &info))
        return "it is not a packgate image, or is one in a later format";
    if (offset != 0)
        return "the image is damaged: it does not begin with a header";
    for (; find_image(file, &offset, &info); offset += IMAGE_ALIGNMENT) {
        const struct image_slot slot = { file->address + offset, file->size - offset, info.board_id };
        const enum update_status status = image_check(file->bytes + offset, &slot);

        if (status == UPDATE_IMAGE_DAMAGED)
            return "the image is damaged: its contents do not match its CRC";
        if (status != UPDATE_OK)
            return "the image is damaged: it has not the address and length that its header gives";
    }
    return update_file_application(file, &info) ? NULL : "the image is damaged: it holds no application";
}
