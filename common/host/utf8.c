#include "common/host/utf8.h"

#include <stdint.h>

static bool printable(uint32_t code)
{
    bool control = code < 0x20 || (code >= 0x7F && code < 0xA0);
    bool surrogate = code >= 0xD800 && code <= 0xDFFF;
    bool non_character = (code >= 0xFDD0 && code <= 0xFDEF) || (code & 0xFFFE) == 0xFFFE;

    return !control && !surrogate && !non_character && code <= 0x10FFFF;
}

bool utf8_printable(const char *text)
{
    static const uint32_t smallest[] = { 0, 0x80, 0x800, 0x10000 };
    const unsigned char *byte = (const unsigned char *)text;

    while (*byte) {
        uint32_t code = *byte++;
        int following = (code >= 0xC0) + (code >= 0xE0) + (code >= 0xF0);

        if (code >= 0xF8 || (code & 0xC0) == 0x80)
            return false;
        if (following)
            code &= 0x3FU >> following;
        for (int i = 0; i < following; i++) {
            if ((*byte & 0xC0) != 0x80)
                return false;
            code = code << 6 | (*byte++ & 0x3FU);
        }
        if (code < smallest[following] || !printable(code))
            return false;
    }
    return true;
}

void utf8_make_printable(char *text)
{
    if (utf8_printable(text))
        return;
    for (unsigned char *byte = (unsigned char *)text; *byte; byte++)
        if (*byte < ' ' || *byte > '~')
            *byte = '?';
}
