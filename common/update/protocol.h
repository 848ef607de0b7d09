/*
 * The bootloader's frames, which docs/update.md describes. A bootloader is never replaced over CAN, so
 * nothing here can change its meaning. Requests and answers have the layout of a struct link_message.
 */
#pragma once

#include <stddef.h>

#include "common/link/protocol.h"

#define UPDATE_VERSION 1

#define UPDATE_ID_REQUEST 0x7DD
#define UPDATE_ID_ANSWER 0x7DE

/* A request whose first byte is below UPDATE_PIECES is that piece of a block, and has no answer. */
#define UPDATE_PIECES 128U
#define UPDATE_PIECE_BYTES 7U
#define UPDATE_BLOCK_BYTES (UPDATE_PIECES * UPDATE_PIECE_BYTES)

/* Each may be repeated if its answer was lost. */
enum update_code {
    UPDATE_DISCOVER = 0x80,
    UPDATE_BEGIN = 0x81,  /* key: UPDATE_VERSION; value: the unique ID. Every other node then stands aside */
    UPDATE_WRITE = 0x82,  /* key: the block's number; value: update_block_crc() */
    UPDATE_VERIFY = 0x83, /* value: the unique ID */
    UPDATE_START = 0x84,  /* the same, and if the application is whole it starts */

    /* Answers. Their value is the unique ID. */
    UPDATE_HELLO = 0xC0, /* key: the board, and UPDATE_VERSION times 256 */
    UPDATE_RESULT = 0xC1 /* key: enum update_status */
};

enum update_status {
    UPDATE_OK,
    UPDATE_UNSUPPORTED,
    UPDATE_BLOCK_DAMAGED,
    UPDATE_OUT_OF_ORDER,
    UPDATE_NOT_AN_IMAGE,
    UPDATE_OTHER_BOARD,
    UPDATE_DOES_NOT_FIT,
    UPDATE_IMAGE_DAMAGED,
    UPDATE_FLASH_FAILED,

    /* The sender's own findings, which no frame carries. */
    UPDATE_CONNECTED = 0x10000,
    UPDATE_SILENT,
    UPDATE_BUS_FAILED
};

/* It covers the node and the block's number too, so a block can land nowhere but in its place. */
uint32_t update_block_crc(uint32_t unique_id, uint16_t number, const uint8_t *block);

struct can_msg update_encode_piece(const uint8_t *block, size_t index);
/* Copies a piece to its place in the block. False for any other frame. */
bool update_decode_piece(const struct can_msg *msg, uint8_t *block);
