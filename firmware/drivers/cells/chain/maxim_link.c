#include "firmware/drivers/cells/chain/maxim_link.h"

#include <string.h>

#include "common/bytes.h"

#define REPLY_MS 4

enum bridge_command {
    BRIDGE_READ_STATUS = 0x01,
    BRIDGE_INTERRUPTS = 0x04,
    BRIDGE_CLEAR_FLAGS = 0x08,
    BRIDGE_READ_FLAGS = 0x09,
    BRIDGE_MODE = 0x0E,
    BRIDGE_KEEP_ALIVE = 0x10,
    BRIDGE_CLEAR_TX = 0x20,
    BRIDGE_READ_MESSAGE = 0x93,
    BRIDGE_SEND = 0xB0,
    BRIDGE_LOAD = 0xC0,
    BRIDGE_CLEAR_RX = 0xE0
};

#define STATUS_PREAMBLES_BACK 0x21
#define STATUS_MESSAGE_BACK 0x12

#define HELLO_ALL 0x57
#define WRITE_ALL 0x02
#define READ_ALL 0x03
#define WRITE_ONE 0x04
#define CHECK_BAD_PEC 0x80
#define REG_VERSION 0x00

static void command(const struct chain *chain, uint8_t code)
{
    hal_spi_transfer(chain_bus(chain), &code, NULL, 1);
}

/* Writes or reads a register of the bridge, as its code says. */
static uint8_t bridge_register(const struct chain *chain, uint8_t code, uint8_t value)
{
    uint8_t in[2];

    hal_spi_transfer(chain_bus(chain), (const uint8_t[]){ code, value }, in, sizeof in);
    return in[1];
}

static uint8_t pec(const uint8_t *bytes, size_t count)
{
    unsigned crc = 0;

    for (size_t i = 0; i < count; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? 0xB2 : 0);
    }
    return (uint8_t)crc;
}

void maxim_wake(const struct chain *chain)
{
    bridge_register(chain, BRIDGE_KEEP_ALIVE, 0x05); /* every 160 us */
    bridge_register(chain, BRIDGE_INTERRUPTS, 0x88); /* flag errors and overflows */
    command(chain, BRIDGE_CLEAR_RX);
    bridge_register(chain, BRIDGE_MODE, 0x30);
}

bool maxim_woken(const struct chain *chain)
{
    return bridge_register(chain, BRIDGE_READ_STATUS, 0) == STATUS_PREAMBLES_BACK;
}

void maxim_end_waking(const struct chain *chain)
{
    bridge_register(chain, BRIDGE_MODE, 0x10);
}

/* The bridge pads the request to `length`, which makes room for the chips' data. */
static void send(struct chain *chain, size_t count, unsigned length, uint32_t now_ms)
{
    uint8_t load[2 + sizeof chain->request] = { BRIDGE_LOAD, (uint8_t)length };

    memcpy(load + 2, chain->request, count);
    command(chain, BRIDGE_CLEAR_TX);
    command(chain, BRIDGE_CLEAR_RX);
    bridge_register(chain, BRIDGE_CLEAR_FLAGS, 0);
    hal_spi_transfer(chain_bus(chain), load, NULL, 2 + count);
    command(chain, BRIDGE_SEND);
    chain->expected = (uint8_t)length;
    chain->sent_ms = now_ms;
    chain->waiting = true;
}

void maxim_hello(struct chain *chain, uint32_t now_ms)
{
    memcpy(chain->request, (const uint8_t[]){ HELLO_ALL, 0, 0 }, 3);
    send(chain, 3, 3, now_ms);
}

void maxim_read_all(struct chain *chain, uint8_t from_register, uint32_t now_ms)
{
    memcpy(chain->request, (const uint8_t[]){ READ_ALL, from_register, 0 }, 3);
    chain->request[3] = pec(chain->request, 3);
    send(chain, 4, 4 + 2U * chain->found, now_ms);
}

static void send_write(struct chain *chain, uint8_t code, uint8_t to_register, uint16_t value,
                       uint32_t now_ms)
{
    chain->request[0] = code;
    chain->request[1] = to_register;
    put_le16(chain->request + 2, value);
    chain->request[4] = pec(chain->request, 4);
    send(chain, 5, 5, now_ms);
}

void maxim_write_all(struct chain *chain, uint8_t to_register, uint16_t value, uint32_t now_ms)
{
    send_write(chain, WRITE_ALL, to_register, value, now_ms);
}

void maxim_write(struct chain *chain, unsigned chip, uint8_t to_register, uint16_t value, uint32_t now_ms)
{
    send_write(chain, (uint8_t)(chip << 3 | WRITE_ONE), to_register, value, now_ms);
}

static bool reply_is_whole(const struct chain *chain)
{
    const uint8_t *request = chain->request, *reply = chain->reply + 1;
    const size_t length = chain->expected;

    if (request[0] != READ_ALL)
        return memcmp(reply, request, request[0] == HELLO_ALL ? 2 : length) == 0;
    if (memcmp(reply, request, 2) != 0)
        return false;
    /* Until they are configured, the newer chips send no data-check byte. */
    if (request[1] == REG_VERSION && pec(reply, length - 1) == 0)
        return true;
    return pec(reply, length) == 0 && !(reply[length - 2] & CHECK_BAD_PEC);
}

enum maxim_result maxim_collect(struct chain *chain, uint32_t now_ms)
{
    static const uint8_t read_message[5 + 2 * CHAIN_MODULES_MAX] = { BRIDGE_READ_MESSAGE };
    const bool back =
        (bridge_register(chain, BRIDGE_READ_STATUS, 0) & STATUS_MESSAGE_BACK) == STATUS_MESSAGE_BACK;

    if (!back && now_ms - chain->sent_ms < REPLY_MS)
        return MAXIM_BUSY;
    chain->waiting = false;
    if (!back)
        return MAXIM_UNANSWERED;
    hal_spi_transfer(chain_bus(chain), read_message, chain->reply, 1U + chain->expected);
    return bridge_register(chain, BRIDGE_READ_FLAGS, 0) == 0 && reply_is_whole(chain) ? MAXIM_DONE
                                                                                      : MAXIM_DAMAGED;
}

unsigned maxim_chips_counted(const struct chain *chain)
{
    return chain->reply[3];
}

uint16_t maxim_value(const struct chain *chain, unsigned chip)
{
    /* The farthest chip comes first. */
    return get_le16(chain->reply + 3 + 2 * (chain->found - 1 - chip));
}

bool maxim_all_have(const struct chain *chain, unsigned mask, unsigned value)
{
    for (unsigned chip = 0; chip < chain->found; chip++)
        if ((maxim_value(chain, chip) & mask) != value)
            return false;
    return true;
}
