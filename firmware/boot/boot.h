/* The bootloader's side of an update. It runs when the application asks for it, or is not whole. */
#pragma once

#include "firmware/boot/finder.h"
#include "firmware/boot/writer.h"

struct boot {
    struct boot_target target;
    struct finder finder;
    struct writer writer;
    bool chosen; /* by the latest UPDATE_BEGIN */
    uint32_t heard_ms;
    struct {
        bool due;
        uint8_t tag;
        uint32_t since_ms, delay_ms;
    } hello;
    bool leaving;
    uint32_t leaving_ms;
};

void boot_start(struct boot *boot, const struct boot_target *target, uint32_t now_ms);
/* Every millisecond. False once the chip is to be reset, into an application that is whole. */
bool boot_poll(struct boot *boot, uint32_t now_ms);
