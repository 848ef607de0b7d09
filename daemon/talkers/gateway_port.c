#include "daemon/talkers/gateway_port.h"

/* For the gateway to find and program its modules. */
#define DISCOVERY_MS 10000
#define SILENT_RETRY_MS 3000

bool port_running(const struct pack_port *header)
{
    return header &&
           (header->status == GATEWAY_STATUS_RUNNING || header->status == GATEWAY_STATUS_BALANCE_CONFIG ||
            header->status == GATEWAY_STATUS_BALANCE_CONFIG_2);
}

static enum port_action enter(struct port_setup *setup, enum port_phase phase, enum port_action action,
                              uint64_t now_ms)
{
    setup->phase = phase;
    setup->since_ms = now_ms;
    return action;
}

static enum port_action send_count(struct port_setup *setup, uint64_t now_ms)
{
    setup->count_confirmed = false;
    return enter(setup, PORT_COUNT_SENT, PORT_SEND_COUNT, now_ms);
}

static enum port_action switch_off(struct port_setup *setup, bool may_switch, uint64_t now_ms)
{
    return may_switch ? enter(setup, PORT_IDLE, PORT_SWITCH_OFF, now_ms) : PORT_WAIT;
}

/* Until it runs, a port reports the count that it was given. */
static enum port_action check_answer(struct port_setup *setup, uint8_t wanted, const struct pack_port *header,
                                     bool may_switch, uint64_t now_ms)
{
    bool answered = header && header->heard_ms >= setup->since_ms;

    if (answered && header->module_count != wanted)
        return send_count(setup, now_ms);
    if (!may_switch)
        return PORT_WAIT;
    /* Whether every firmware answers for a port that is off is not known, so silence is no refusal. */
    setup->count_confirmed = answered;
    return enter(setup, PORT_STARTING, PORT_SWITCH_ON, now_ms);
}

static enum port_action await_start(struct port_setup *setup, uint8_t wanted, const struct pack_port *header,
                                    bool may_switch, uint64_t now_ms)
{
    uint64_t waited_ms = now_ms - setup->since_ms;

    if (!header)
        return waited_ms >= SILENT_RETRY_MS ? send_count(setup, now_ms) : PORT_WAIT;
    bool searching = header->status == GATEWAY_STATUS_INIT || header->status == GATEWAY_STATUS_CONFIG ||
                     header->status == GATEWAY_STATUS_ERROR;

    /* It was reset meanwhile, or was not there to hear us. */
    if (!searching && header->module_count != wanted)
        return send_count(setup, now_ms);
    return waited_ms >= DISCOVERY_MS ? switch_off(setup, may_switch, now_ms) : PORT_WAIT;
}

enum port_action port_setup_step(struct port_setup *setup, uint8_t wanted, const struct pack_port *header,
                                 bool may_switch, uint64_t now_ms)
{
    if (port_running(header)) {
        /* A running port reports the number found. If it had the right count, modules are missing, and
         * restarting it again and again would only hide the others too. */
        bool told = setup->count_confirmed || setup->phase == PORT_RUNNING ||
                    (setup->restarted && setup->phase == PORT_STARTING);

        if (wanted == 0 || (header->module_count != wanted && !told)) {
            setup->restarted = true;
            return switch_off(setup, may_switch, now_ms);
        }
        setup->restarted = false;
        return enter(setup, PORT_RUNNING, PORT_WAIT, now_ms);
    }
    if (wanted == 0)
        return PORT_WAIT;
    if (setup->phase == PORT_COUNT_SENT)
        return check_answer(setup, wanted, header, may_switch, now_ms);
    if (setup->phase == PORT_STARTING)
        return await_start(setup, wanted, header, may_switch, now_ms);
    return send_count(setup, now_ms);
}
