#include "common/crc.h"

uint8_t crc8(uint8_t polynomial, uint8_t crc, const uint8_t *bytes, size_t count)
{
    /* At the top of a word, a bit takes the Cortex-M4 two instructions. */
    const uint32_t divisor = (uint32_t)polynomial << 24;
    uint32_t remainder = (uint32_t)crc << 24;

    for (size_t i = 0; i < count; i++) {
        remainder ^= (uint32_t)bytes[i] << 24;
        for (int bit = 0; bit < 8; bit++)
            remainder = remainder << 1 ^ (divisor & (0 - (remainder >> 31)));
    }
    return (uint8_t)(remainder >> 24);
}

uint32_t crc32_add(uint32_t crc, const uint8_t *bytes, size_t count)
{
    crc = ~crc;
    for (size_t i = 0; i < count; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? UINT32_C(0xEDB88320) : 0);
    }
    return ~crc;
}
