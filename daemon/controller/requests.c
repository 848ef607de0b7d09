#include "daemon/controller/requests.h"

#include "daemon/clock.h"
#include "daemon/control_socket/requests.h"
#include "daemon/controller/collection.h"
#include "daemon/controller/enforcement.h"
#include "daemon/controller/why.h"
#include "daemon/events/event_words.h"
#include "daemon/json_member.h"

static cJSON *why_answer(struct battery *battery, const struct settings *effective)
{
    struct pack_snapshot state;

    if (battery->bank)
        state = battery->state;
    else
        pack_model_read(battery->model, clock_now_ms(), &state, NULL);
    cJSON *answer =
        why_json(&(struct why_facts){ &state, effective, battery->events, battery->bank != NULL });
    cJSON *settings = enforcement_report(peer_of(battery));

    if (!answer) {
        cJSON_Delete(settings);
        return NULL;
    }
    cJSON_AddStringToObject(answer, "pack", battery->config.name);
    cJSON_AddItemToObjectCS(answer, "settings", settings ? settings : cJSON_CreateNull());
    return answer;
}

static void answer_why(struct peer *peer)
{
    struct settings effective;

    remote_settings_read(&peer->exchange.settings, &effective);
    peer_answer(peer, why_answer(peer->battery, peer->exchange.refusal.reason ? NULL : &effective));
}

static void answer_why_without_settings(struct peer *peer, const char *why)
{
    (void)why;
    peer_answer(peer, why_answer(peer->battery, NULL));
}

static void start_why(struct peer *peer)
{
    peer_ask(peer, LINK_READ, LINK_VIEW_EFFECTIVE, 0, answer_why);
}

void controller_handle_why(struct service *service, struct control_call call, const cJSON *request)
{
    struct battery *battery = control_battery(service, call, request);

    if (battery && peer_expected(battery))
        peer_submit(battery,
                    &(struct job){ .start = start_why, .fail = answer_why_without_settings, .call = call });
    else if (battery)
        control_answer(call, why_answer(battery, NULL));
}

/* Reading the settings takes the controller several cycles, in which it acts and reports what came of it. */
static void obeyed(struct peer *peer)
{
    const struct link_message *command = &peer->jobs[0].command;
    char buffer[PEER_TEXT_SIZE];
    struct text text = text_in(buffer, sizeof buffer);

    peer_add_refusal(&text, peer->exchange.refusal);
    if (peer->exchange.refusal.reason) {
        peer_refuse(peer, buffer);
        return;
    }
    if (command->code == LINK_REQUEST + LINK_REQUEST_STOP)
        remote_local_stop(peer->battery, known(command->value));
    peer->jobs[0].fail = answer_why_without_settings;
    start_why(peer);
}

static void start_command(struct peer *peer)
{
    const struct link_message *command = &peer->jobs[0].command;

    peer_ask(peer, command->code, command->key, command->value, obeyed);
}

static void order(struct service *service, struct control_call call, const cJSON *request, uint8_t code,
                  int32_t value)
{
    struct battery *battery = control_battery(service, call, request);

    if (battery && battery->bank)
        control_refuse(call, "%s is a bank; name one of its packs", battery->config.name);
    else if (battery)
        peer_submit(battery, &(struct job){ .start = start_command,
                                            .fail = peer_refuse_in_doubt,
                                            .call = call,
                                            .command = { .code = code, .value = value } });
}

void controller_handle_reset_fault(struct service *service, struct control_call call, const cJSON *request)
{
    order(service, call, request, LINK_RESET_FAULTS, 0);
}

void controller_handle_stop(struct service *service, struct control_call call, const cJSON *request)
{
    order(service, call, request, LINK_REQUEST + LINK_REQUEST_STOP, 1);
}

void controller_handle_start(struct service *service, struct control_call call, const cJSON *request)
{
    order(service, call, request, LINK_REQUEST + LINK_REQUEST_STOP, UNKNOWN);
}

static cJSON *events_answer(const struct battery *battery, size_t count, const char *note)
{
    const uint32_t last = event_log_last_id(battery->events);
    cJSON *answer = cJSON_CreateObject();

    cJSON_AddStringToObject(answer, "pack", battery->config.name);
    if (note)
        cJSON_AddStringToObject(answer, "note", note);
    cJSON *list = cJSON_AddArrayToObject(answer, "events");

    for (uint32_t back = count < last ? (uint32_t)count : last; list && back > 0; back--) {
        const struct logged_event *event = event_log_get(battery->events, last - back + 1);

        if (event)
            cJSON_AddItemToArray(list, event_json(event));
    }
    return answer;
}

static void answer_stored_events(struct peer *peer, const char *note)
{
    event_log_settle(peer->battery->events);
    peer_answer(peer, events_answer(peer->battery, peer->jobs[0].count, note));
}

static void answer_events(struct peer *peer)
{
    answer_stored_events(peer, NULL);
}

static void start_events(struct peer *peer)
{
    collection_run(peer, answer_events);
}

void controller_handle_events(struct service *service, struct control_call call, const cJSON *request)
{
    struct battery *battery = control_battery(service, call, request);
    const double asked = json_number(request, "count");
    const size_t count = asked >= 1 && asked < EVENT_LOG_CAPACITY ? (size_t)asked : EVENT_LOG_CAPACITY;

    if (battery && peer_expected(battery))
        peer_submit(battery,
                    &(struct job){
                        .start = start_events, .fail = answer_stored_events, .call = call, .count = count });
    else if (battery)
        control_answer(call, events_answer(battery, count, PEER_UNHEARD));
}
