/* One command to a controller and its whole answer, repeated if frames are lost. No I/O and no clock. */
#pragma once

#include "common/link/event.h"
#include "common/link/protocol.h"

#define REMOTE_SETTINGS_MAX 512

/* As the controller lists them. A later firmware may have some that this daemon does not know. */
struct remote_settings {
    size_t count;
    struct {
        uint16_t id;
        int32_t value;
    } row[REMOTE_SETTINGS_MAX];
};

enum exchange_outcome {
    EXCHANGE_WAITING,
    EXCHANGE_RESEND, /* `command`, which has a new tag */
    EXCHANGE_DONE,
    EXCHANGE_SILENT,
};

/* Starts as zeros. */
struct exchange {
    struct link_message command; /* code 0: none is in hand */
    unsigned tries;
    uint64_t heard_ms;

    /* The answer: */
    struct refusal refusal;
    struct remote_settings settings;
    uint32_t words[UINT8_MAX]; /* an event's sequence, then its words */
    size_t word_count;
};

/* The caller then sends `command`. */
void exchange_start(struct exchange *exchange, uint8_t code, uint16_t key, int32_t value, uint64_t now_ms);
enum exchange_outcome exchange_receive(struct exchange *exchange, const struct can_msg *msg, uint64_t now_ms);
/* About once a second. */
enum exchange_outcome exchange_tick(struct exchange *exchange, uint64_t now_ms);

/* NULL if the controller has no such setting. */
int32_t *remote_setting(struct remote_settings *settings, uint16_t id);
uint32_t remote_settings_checksum(const struct remote_settings *settings);
/* What the controller does not have is UNKNOWN. */
void remote_settings_read(const struct remote_settings *settings, struct settings *ret_settings);
