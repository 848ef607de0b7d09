#include "common/text_format.h"

#include "common/number.h"

static void add_number(struct text *text, char style, int32_t value)
{
    if (!known(value)) {
        text_add_char(text, '?');
        return;
    }
    if (style == 'p' && value < 10)
        text_add_char(text, '0');
    text_add_fixed(text, value, style == 'p' ? 0 : (unsigned)(style - '0'));
}

void text_format_list(struct text *text, const char *format, va_list arguments)
{
    for (; *format; format++) {
        if (*format == '\n')
            text_add_char(text, '\r');
        if (*format != '%' || *++format == '%')
            text_add_char(text, *format);
        else if (*format == 's')
            text_add(text, va_arg(arguments, const char *));
        else if (*format == 'c')
            text_add_char(text, (char)va_arg(arguments, int));
        else
            add_number(text, *format, va_arg(arguments, int32_t));
    }
}

void text_format(struct text *text, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    text_format_list(text, format, arguments);
    va_end(arguments);
}

int32_t scaled_down(int32_t value, int32_t divisor)
{
    return known(value) ? (int32_t)divide_rounded(value, divisor) : UNKNOWN;
}

int32_t known_difference(int32_t a, int32_t b)
{
    return known(a) && known(b) ? a - b : UNKNOWN;
}
