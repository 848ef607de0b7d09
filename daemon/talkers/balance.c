/*
 * Balances the pack behind a Battery Gateway by its manual's steps: wait for "running", allow balancing, wait
 * again, upload each module's cells, and activate with the last. Cells are chosen only while none is bled.
 */
#include "daemon/service/battery.h"
#include "daemon/talkers/balance_choice.h"

#define FRESH_MS 2000
#define REST_MS 3000
#define BURST_MS 60000 /* of the two minutes after which a gateway stops by itself */
/* A gateway stops measuring for a moment when it takes a command. */
#define PATIENCE_MS 2000
#define FRAMES_PER_TICK 6 /* a SocketCAN queue holds ten */

enum phase {
    RESTING,
    ALLOWING,
    BLEEDING
};

struct balance {
    struct battery *battery; /* NULL before the first tick */
    enum phase phase;
    uint64_t since_ms, sound_ms; /* the phase's start; the last tick with good readings */
    struct balance_choice left;  /* still to upload */
    unsigned ports;              /* bit n: port n has been allowed to balance */
    bool up;
    struct pack_modules modules;
    struct log_subject log;
};

static bool wanted(const struct pack_config *config)
{
    return config->gateway.balancing;
}

static bool send_command(struct battery *battery, enum gateway_command_code code, unsigned port,
                         struct gateway_command command)
{
    command.code = code;
    command.port = (uint8_t)(port + 1);
    const struct can_msg msg = gateway_encode_command(&command);

    return bus_send(battery->bus, &msg);
}

/* Reading the model ahead of time expires all that is older than FRESH_MS, however long timeout_s is. */
static const char *choose(struct balance *balance, const struct battery *battery, uint64_t now_ms,
                          struct balance_choice *ret_choice)
{
    const struct pack_config *config = &battery->config;
    struct pack_snapshot state;

    pack_model_read(battery->model, now_ms + (uint64_t)max32(config->timeout_ms - FRESH_MS, 0), &state,
                    &balance->modules);
    if (controller_decides_itself(&state.controller))
        return "the controller is not in mode gateway";
    return balance_choose(&balance->modules, &config->gateway.balance, ret_choice);
}

static void enter(struct balance *balance, enum phase phase, uint64_t now_ms)
{
    balance->phase = phase;
    balance->since_ms = now_ms;
}

static void allow(struct balance *balance, struct battery *battery, uint64_t now_ms)
{
    balance->ports = 0;
    for (unsigned port = 0; port < GATEWAY_COMMAND_PORTS; port++)
        for (unsigned i = 0; i < GATEWAY_PORT_MODULES; i++)
            balance->ports |= (unsigned)(balance->left.cells[port][i] != 0) << port;
    for (unsigned port = 0; port < GATEWAY_COMMAND_PORTS; port++)
        if (balance->ports >> port & 1)
            send_command(battery, GATEWAY_COMMAND_ALLOW_BALANCING, port,
                         (struct gateway_command){ .on = true });
    enter(balance, ALLOWING, now_ms);
}

/* One port at a time, since an activation interrupts "running". True once nothing is left. */
static bool upload(struct balance *balance, struct battery *battery)
{
    for (unsigned port = 0; port < GATEWAY_COMMAND_PORTS; port++) {
        uint16_t *cells = balance->left.cells[port];
        unsigned end = GATEWAY_PORT_MODULES, sent = 0;

        while (end > 0 && !cells[end - 1])
            end--;
        for (unsigned i = 0; i < end && sent < FRAMES_PER_TICK; i++) {
            const struct gateway_command bleed = { .module = (uint8_t)(i + 1),
                                                   .mask = cells[i],
                                                   .on = i + 1 == end };

            if (!cells[i])
                continue;
            if (!send_command(battery, GATEWAY_COMMAND_BLEED, port, bleed))
                break;
            cells[i] = 0;
            sent++;
        }
        if (end > 0)
            return false;
    }
    return true;
}

static void stop_bleeding(struct balance *balance, struct battery *battery, uint64_t now_ms)
{
    for (unsigned port = 0; port < GATEWAY_COMMAND_PORTS; port++) {
        if (!(balance->ports >> port & 1))
            continue;
        send_command(battery, GATEWAY_COMMAND_BLEED, port, (struct gateway_command){ .on = true });
        send_command(battery, GATEWAY_COMMAND_ALLOW_BALANCING, port, (struct gateway_command){ .on = false });
    }
    enter(balance, RESTING, now_ms);
}

static void rest(struct balance *balance, struct battery *battery, const struct balance_choice *choice,
                 uint64_t now_ms)
{
    if (choice->switches_on || !balance->since_ms)
        balance->since_ms = now_ms;
    if (now_ms - balance->since_ms < REST_MS)
        return;
    log_change(&balance->log, LOG_INFO, "%s: %s", battery->config.name,
               choice->cell_count ? "balancing the cells" : "no cell needs balancing");
    balance->left = *choice;
    if (choice->cell_count)
        allow(balance, battery, now_ms);
}

static void tick(void *self, struct battery *battery, uint64_t now_ms)
{
    struct balance *balance = self;
    struct balance_choice choice = { 0 };
    const char *problem = choose(balance, battery, now_ms, &choice);

    balance->battery = battery;
    if (problem && balance->phase != RESTING && now_ms - balance->sound_ms < PATIENCE_MS)
        return;
    balance->up = !problem;
    if (!problem)
        balance->sound_ms = now_ms;
    if (balance->phase != RESTING && (problem || now_ms - balance->since_ms >= BURST_MS))
        stop_bleeding(balance, battery, now_ms);
    if (problem)
        log_change(&balance->log, LOG_WARNING, "%s: not balancing: %s", battery->config.name, problem);
    else if (balance->phase == RESTING)
        rest(balance, battery, &choice, now_ms);
    else if (balance->phase == ALLOWING && upload(balance, battery))
        enter(balance, BLEEDING, now_ms);
}

/* Nothing would watch the cells for the rest of the gateway's two minutes. */
static void stop(void *self)
{
    struct balance *balance = self;

    if (balance->phase != RESTING)
        stop_bleeding(balance, balance->battery, balance->since_ms);
}

static cJSON *report(const void *self)
{
    const struct balance *balance = self;

    return report_json(balance->up, &balance->log);
}

const struct talker balance_talker = {
    .name = "balancing",
    .wanted = wanted,
    .size = sizeof(struct balance),
    .stop = stop,
    .tick = tick,
    .report = report,
};
