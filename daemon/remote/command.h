/* A remote command as it is written on MQTT. No I/O and no clock. */
#pragma once

#include <stddef.h>

#include "common/link/protocol.h"
#include "common/settings/settings.h"

#define COMMAND_BYTES_MAX 512
#define COMMAND_ID_SIZE 65
#define COMMAND_DETAIL_SIZE 200

/* What a controller holds until it is withdrawn. The names are those of the commands that set them. */
struct request_info {
    const char *name, *label;
    const struct setting *setting; /* that gives a number its range and decimals; NULL for on or off */
    const char *unit;
};

extern const struct request_info request_table[LINK_REQUEST_COUNT];

#define COMMAND_RESET_FAULT LINK_REQUEST_COUNT

struct command {
    const char *name; /* a constant; NULL if it was not understood */
    unsigned request; /* an enum link_request, or COMMAND_RESET_FAULT */
    int32_t value;    /* as on the link: UNKNOWN withdraws the request */
    uint16_t expires_s;
    char id[COMMAND_ID_SIZE];
};

/* Returns NULL, or the name of an error. Even then `name` and `id` are set as far as they could be read. */
const char *command_parse(const char *payload, size_t size, struct command *ret_command,
                          char ret_detail[COMMAND_DETAIL_SIZE]);

/* A number of the link's in the unit that commands use. */
double request_scaled(const struct request_info *request, int32_t value);
