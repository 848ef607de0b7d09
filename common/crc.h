#pragma once

#include <stddef.h>
#include <stdint.h>

/* High bit first, no final XOR. `crc` is the start value, or the result over the bytes before these. */
uint8_t crc8(uint8_t polynomial, uint8_t crc, const uint8_t *bytes, size_t count);

/* CRC-32 as in zlib. `crc` is 0, or the result over the bytes before these. */
uint32_t crc32_add(uint32_t crc, const uint8_t *bytes, size_t count);
