#include "firmware/boot/finder.h"

#include "common/number.h"
#include "common/update/protocol.h"
#include "firmware/boot/hooks.h"

/* A sender that is looking for nodes asks four times as often. */
#define LISTEN_MS 100

static const uint16_t rates_kbps[] = { 500, 250, 125, 1000, 800 };

static void listen_on_all(struct finder *finder, uint32_t now_ms)
{
    for (unsigned port = 0; port < finder->ports; port++)
        boot_can_start(port, rates_kbps[finder->rate_index], true);
    finder->joined = false;
    finder->since_ms = now_ms;
    finder->wait_ms = LISTEN_MS;
}

static void join(struct finder *finder, uint8_t port, uint32_t now_ms, uint32_t wait_ms)
{
    if (!finder->joined)
        boot_can_start(port, rates_kbps[finder->rate_index], false);
    finder->joined = true;
    finder->port = port;
    finder->since_ms = now_ms;
    finder->wait_ms = wait_ms;
}

void finder_start(struct finder *finder, uint8_t ports, uint32_t now_ms)
{
    *finder = (struct finder){ .ports = ports };
    listen_on_all(finder, now_ms);
}

bool finder_receive(struct finder *finder, uint32_t now_ms, struct can_msg *ret_msg)
{
    for (uint8_t port = 0; port < finder->ports; port++) {
        while (boot_can_receive(port, ret_msg)) {
            if (ret_msg->id == UPDATE_ID_REQUEST && (!finder->joined || port == finder->port)) {
                join(finder, port, now_ms, FINDER_PATIENCE_MS);
                return true;
            }
        }
        /* Alone with the sender, the request cannot be read until this node acknowledges it. */
        if (!finder->joined && boot_can_unacknowledged(port))
            join(finder, port, now_ms, LISTEN_MS);
    }
    if (now_ms - finder->since_ms >= finder->wait_ms) {
        finder->rate_index = (uint8_t)((finder->rate_index + 1U) % ARRAY_SIZE(rates_kbps));
        listen_on_all(finder, now_ms);
    }
    return false;
}
