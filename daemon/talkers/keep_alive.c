/* Stands in for an inverter, for batteries that fall silent or switch off without its sign of life. */
#include "daemon/service/battery.h"

#define KEEP_ALIVE_ID 0x305

static bool wanted(const struct pack_config *config)
{
    return config->keep_alive;
}

static void tick(void *self, struct battery *battery, uint64_t now_ms)
{
    (void)self, (void)now_ms;
    bus_send(battery->bus, &(struct can_msg){ .id = KEEP_ALIVE_ID, .length = 8 });
}

const struct talker keep_alive_talker = { .name = "keep_alive", .wanted = wanted, .tick = tick };
