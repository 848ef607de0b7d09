/* What the command line of packgatectl flash asks for. */
#pragma once

#include "daemon/bus/bus.h"
#include "daemon/ctl/command.h"

struct flash_request {
    struct bus_config bus; /* only its interface is used */
    const char *path;      /* NULL to list the nodes */
    bool has_node;
    uint32_t unique_id;
};

/* False after printing what is wrong. It reads the ini file only if no interface is given. */
bool flash_request_read(const struct ctl_options *options, int argc, char **argv,
                        struct flash_request *ret_request);
