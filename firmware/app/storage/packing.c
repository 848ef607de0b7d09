#include "firmware/app/storage/packing.h"

enum {
    CODE_JUMP,
    CODE_UNKNOWN,
    CODE_FIRST_NUMBER
};

static void pack_varint(struct packer *packer, uint64_t value)
{
    do {
        const uint32_t byte = (uint32_t)(value & 0x7F) | (value > 0x7F ? 0x80 : 0);

        if (packer->bytes / 4 < packer->size_words)
            packer->words[packer->bytes / 4] |= byte << packer->bytes % 4 * 8;
        packer->bytes++;
        value >>= 7;
    } while (value);
}

void pack_number(struct packer *packer, uint16_t id, int32_t value)
{
    const uint32_t zigzag = value < 0 ? ~((uint32_t)value << 1) : (uint32_t)value << 1;

    if (id != packer->last_id + 1) {
        pack_varint(packer, CODE_JUMP);
        pack_varint(packer, id);
    }
    packer->last_id = id;
    pack_varint(packer, known(value) ? (uint64_t)zigzag + CODE_FIRST_NUMBER : CODE_UNKNOWN);
}

unsigned packed_words(const struct packer *packer)
{
    return (packer->bytes + 3) / 4;
}

/* 0 past the end. */
static uint64_t unpack_varint(struct unpacker *unpacker)
{
    const struct journal_record *record = &unpacker->journal->newest;
    uint64_t value = 0;

    for (unsigned shift = 0; shift < 35 && unpacker->bytes / 4 < record->words; shift += 7) {
        const uint32_t word = journal_payload_word(unpacker->journal, record, unpacker->bytes / 4);
        const uint32_t byte = word >> unpacker->bytes++ % 4 * 8;

        value |= (uint64_t)(byte & 0x7F) << shift;
        if (!(byte & 0x80))
            break;
    }
    return value;
}

bool unpack_number(struct unpacker *unpacker, int32_t *ret_value)
{
    uint64_t code = unpack_varint(unpacker);

    unpacker->id++;
    if (code == CODE_JUMP) {
        unpacker->id = (uint16_t)unpack_varint(unpacker);
        code = unpack_varint(unpacker);
    }
    if (!unpacker->id || code == CODE_JUMP)
        return false;
    const uint32_t zigzag = (uint32_t)(code - CODE_FIRST_NUMBER);
    *ret_value = code == CODE_UNKNOWN ? UNKNOWN : (int32_t)(zigzag & 1 ? ~(zigzag >> 1) : zigzag >> 1);
    return true;
}
