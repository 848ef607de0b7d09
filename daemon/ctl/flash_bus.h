/* The bus of an update. It has a socket of its own, so it works with the daemon and without. */
#pragma once

#include "common/host/update_sender.h"

struct flash_bus {
    struct update_sender sender;
    const char *interface;
    int fd;
    int error; /* the errno behind UPDATE_BUS_FAILED */
};

/* False with `error` set. The struct must not move. */
bool flash_bus_open(struct flash_bus *bus, const char *interface);
void flash_bus_close(struct flash_bus *bus);
