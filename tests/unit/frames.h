/* Frames in tests are written as candump writes them: "351#1402". */
#pragma once

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/can_msg.h"
#include "tests/unit/unit.h"

static inline struct can_msg frame_of(const char *text)
{
    char *end;
    struct can_msg msg = { .id = (uint32_t)strtoul(text, &end, 16) };

    assert_int_equal(*end, '#');
    if (end - text == 8)
        msg.id |= CAN_MSG_EXTENDED;
    for (end++; end[0] > ' '; end += 2) {
        assert_true(msg.length < 8 && end[1] > ' ');
        msg.data[msg.length++] = (uint8_t)strtoul((char[]){ end[0], end[1], '\0' }, NULL, 16);
    }
    return msg;
}

struct frames_text {
    char chars[1024];
};

/* With a space between frames. */
static inline struct frames_text text_of_frames(const struct can_msg *frames, size_t count)
{
    struct frames_text text = { "" };
    char *end = text.chars;

    assert_true(count * sizeof "00000000#0011223344556677" <= sizeof text.chars);
    for (const struct can_msg *msg = frames; msg < frames + count; msg++) {
        end += sprintf(end, "%s%0*X#", msg == frames ? "" : " ", msg->id & CAN_MSG_EXTENDED ? 8 : 3,
                       (unsigned)(msg->id & ~CAN_MSG_EXTENDED));
        for (size_t i = 0; i < msg->length; i++)
            end += sprintf(end, "%02X", msg->data[i]);
    }
    return text;
}

#define assert_frames(frames, count, expected)                                                               \
    do {                                                                                                     \
        struct frames_text actual_frames = text_of_frames(frames, count);                                    \
        assert_string_equal(actual_frames.chars, expected);                                                  \
    } while (0)
