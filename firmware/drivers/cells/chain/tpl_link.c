#include "firmware/drivers/cells/chain/tpl_link.h"

#include <string.h>

#include "common/bytes.h"
#include "common/crc.h"

#define CRC_POLYNOMIAL 0x2F
#define CRC_START 0x42
#define REPLY_MS 2
#define REGISTER_MASK 0x7F
#define DATA_READY 0x8000

enum command {
    COMMAND_READ = 1,
    COMMAND_WRITE,
    COMMAND_WRITE_ALL
};

static void send(struct chain *chain, unsigned cid, enum command command, uint8_t at, uint16_t value,
                 uint32_t now_ms)
{
    const unsigned count = cid == TPL_UNASSIGNED ? 0 : chain->counters[cid - 1]++ % 4U;
    const unsigned replies = command == COMMAND_READ ? value : command == COMMAND_WRITE;
    uint8_t *frame = chain->request;

    put_be16(frame, value);
    frame[2] = at;
    frame[3] = (uint8_t)(cid << 4 | (count ^ count >> 1) << 2 | command); /* the counter is a Gray code */
    frame[4] = crc8(CRC_POLYNOMIAL, CRC_START, frame, TPL_FRAME - 1);
    while (hal_spi_collected(chain_bus(chain), chain->reply, sizeof chain->reply) == sizeof chain->reply)
        continue;
    hal_spi_transfer(chain_bus(chain), frame, NULL, TPL_FRAME);
    chain->expected = (uint8_t)((1 + replies) * TPL_FRAME);
    chain->heard = 0;
    chain->sent_ms = now_ms;
    chain->waiting = true;
}

void tpl_read(struct chain *chain, unsigned cid, uint8_t first_register, uint8_t count, uint32_t now_ms)
{
    send(chain, cid, COMMAND_READ, first_register, count, now_ms);
}

void tpl_write(struct chain *chain, unsigned cid, uint8_t to_register, uint16_t value, uint32_t now_ms)
{
    send(chain, cid, COMMAND_WRITE, to_register, value, now_ms);
}

void tpl_write_all(struct chain *chain, uint8_t to_register, uint16_t value, uint32_t now_ms)
{
    send(chain, TPL_UNASSIGNED, COMMAND_WRITE_ALL, to_register, value, now_ms);
}

enum tpl_result tpl_collect(struct chain *chain, uint32_t now_ms)
{
    const uint8_t *request = chain->request;

    chain->heard = (uint8_t)(chain->heard + hal_spi_collected(chain_bus(chain), chain->reply + chain->heard,
                                                              (size_t)(chain->expected - chain->heard)));
    if (chain->heard < chain->expected && now_ms - chain->sent_ms < REPLY_MS)
        return TPL_BUSY;
    chain->waiting = false;
    if (chain->heard < chain->expected)
        return chain->heard <= TPL_FRAME ? TPL_UNANSWERED : TPL_DAMAGED;
    if (memcmp(chain->reply, request, TPL_FRAME) != 0)
        return TPL_DAMAGED;
    for (unsigned i = 1; i * TPL_FRAME < chain->expected; i++) {
        const uint8_t *frame = chain->reply + i * TPL_FRAME;

        if (crc8(CRC_POLYNOMIAL, CRC_START, frame, TPL_FRAME) != 0 ||
            (frame[2] & REGISTER_MASK) != request[2] + i - 1 || frame[3] >> 4 != request[3] >> 4)
            return TPL_DAMAGED;
    }
    return TPL_DONE;
}

int32_t tpl_result_of(const struct chain *chain, unsigned of_register, unsigned tag)
{
    const uint8_t *frame = chain->reply + (1 + of_register - chain->request[2]) * TPL_FRAME;

    return get_be16(frame) & DATA_READY && (frame[3] & 0xFU) == tag ? get_be16(frame) - DATA_READY : UNKNOWN;
}
