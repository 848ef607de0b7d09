#include "firmware/boot/writer.h"

#include "common/bytes.h"
#include "firmware/boot/hooks.h"

#define ERASED UINT32_MAX

static bool program(const struct boot_target *target, uint32_t offset, uint32_t word)
{
    /* Programming a word twice can damage the flash. */
    if (get_le32(target->flash + offset) != ERASED)
        return false;
    if (word != ERASED)
        boot_flash_program(target->slot.address + offset, word);
    return get_le32(target->flash + offset) == word;
}

static bool store_block(struct writer *writer, const struct boot_target *target, uint32_t offset)
{
    const uint32_t left = writer->length - offset;
    const uint32_t bytes = left < UPDATE_BLOCK_BYTES ? left : UPDATE_BLOCK_BYTES;

    /* Even a sector that looks empty: an erase that was cut short does not hold. */
    while (writer->erased_bytes < offset + bytes)
        writer->erased_bytes += boot_flash_erase(target->slot.address + writer->erased_bytes);
    for (uint32_t at = 0; at < bytes; at += 4)
        if (!program(target, offset + at, get_le32(writer->block + at)))
            return false;
    return true;
}

enum update_status writer_write(struct writer *writer, const struct boot_target *target, uint16_t number,
                                uint32_t crc)
{
    const uint32_t offset = number * UPDATE_BLOCK_BYTES;

    if (number + 1 == writer->next_number && crc == writer->last_crc)
        return UPDATE_OK;
    if (number != writer->next_number)
        return UPDATE_OUT_OF_ORDER;
    if (update_block_crc(target->unique_id, number, writer->block) != crc)
        return UPDATE_BLOCK_DAMAGED;
    if (number == 0) {
        struct image_info info;
        const enum update_status status = image_suits(writer->block, &target->slot, &info);

        if (status != UPDATE_OK)
            return status;
        writer->length = info.length;
    }
    if (offset >= writer->length)
        return UPDATE_DOES_NOT_FIT;
    if (!store_block(writer, target, offset))
        return UPDATE_FLASH_FAILED;
    writer->next_number++;
    writer->last_crc = crc;
    return UPDATE_OK;
}
