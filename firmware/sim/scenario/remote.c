#include "firmware/sim/scenario/remote.h"

#include "common/faults.h"
#include "common/link/status.h"
#include "firmware/sim/world/world.h"

#define TAG 0xE5
#define PLAIN_TAG 0xE6
#define ANSWER_US 3000000

/* Changes that are asked for together make one transaction: read, begin, stage each, commit. */
struct remote {
    struct link_status status;
    bool asked[SETTING_COUNT], in_hand[SETTING_COUNT];
    struct settings asked_values, values;
    uint8_t awaited; /* the command whose answer is due, or 0 */
    size_t staged;   /* rows below this have been */
    struct settings stored;
};

static void command(struct model *model, uint8_t code, uint16_t key, int32_t value)
{
    const struct can_msg msg = link_encode(LINK_ID_COMMAND, (struct link_message){ code, TAG, key, value });

    ((struct remote *)model->state)->awaited = code;
    model_can_send(model, &msg);
    model_wake_at(model, model_now_us(model) + ANSWER_US);
}

static void begin_if_asked(struct model *model)
{
    struct remote *remote = model->state;
    bool any = false;

    for (size_t i = 0; i < SETTING_COUNT; i++) {
        remote->in_hand[i] = remote->asked[i];
        any |= remote->asked[i];
        remote->asked[i] = false;
    }
    remote->values = remote->asked_values;
    remote->staged = 0;
    remote->awaited = 0;
    model_wake_at(model, NEVER_US);
    if (any)
        command(model, LINK_READ, LINK_VIEW_STORED, 0);
}

static void finish(struct model *model, const char *result)
{
    const struct remote *remote = model->state;

    for (size_t i = 0; i < SETTING_COUNT; i++)
        if (remote->in_hand[i])
            model_trace(model, "\"set\": \"%s\", \"result\": \"%s\"", setting_table[i].key, result);
    begin_if_asked(model);
}

static void stage_next(struct model *model)
{
    struct remote *remote = model->state;
    const struct setting *setting;

    while (remote->staged < SETTING_COUNT && !remote->in_hand[remote->staged])
        remote->staged++;
    if (remote->staged == SETTING_COUNT) {
        command(model, LINK_COMMIT, 0, (int32_t)link_settings_checksum(&remote->stored));
        return;
    }
    setting = &setting_table[remote->staged++];
    setting_put(&remote->stored, setting, setting_get(&remote->values, setting));
    command(model, LINK_STAGE, setting->id, setting_get(&remote->values, setting));
}

static void take_reply(struct model *model, struct link_message reply)
{
    struct remote *remote = model->state;
    char words[200];
    struct text text = text_in(words, sizeof words);

    if (reply.code == LINK_SETTING && remote->awaited == LINK_READ) {
        if (!reply.key)
            command(model, LINK_BEGIN, LINK_VERSION, 0);
        else if (setting_by_id(reply.key))
            setting_put(&remote->stored, setting_by_id(reply.key), reply.value);
    } else if (reply.code == LINK_RESULT && (link_refusal(reply).reason || remote->awaited == LINK_COMMIT)) {
        refusal_add_words(&text, link_refusal(reply));
        finish(model, words);
    } else if (reply.code == LINK_RESULT) {
        stage_next(model);
    }
}

static void take_frame(struct model *model, const struct can_msg *msg)
{
    struct remote *remote = model->state;
    struct pack_report *report = &remote->status.report;
    struct link_message reply;

    if (msg->id < LINK_ID_FAULTS || msg->id > LINK_ID_LAST)
        return;
    if (remote->awaited && link_decode(msg, LINK_ID_REPLY, &reply) && reply.tag == TAG)
        take_reply(model, reply);
    /* Only the trace has a use for the rest. */
    if (!model->world->trace.out)
        return;
    remote->status.fault.id = UINT8_MAX;
    if (link_decode_faults(msg, &report->faults))
        report->latched &= report->faults;
    else if (link_decode_page(msg, &remote->status) && remote->status.fault.id < FAULT_COUNT)
        report->latched = (report->latched & ~FAULT_BIT(remote->status.fault.id)) |
                          (uint64_t)remote->status.fault.latched << remote->status.fault.id;
}

static void wake(struct model *model)
{
    if (((struct remote *)model->state)->awaited)
        finish(model, "no answer");
    else
        begin_if_asked(model);
}

static void change_setting(struct model *model, const struct event_args *args)
{
    struct remote *remote = model->state;
    const size_t row = (size_t)args->values[0];

    remote->asked[row] = true;
    setting_put(&remote->asked_values, &setting_table[row], (int32_t)args->values[1]);
    if (!remote->awaited)
        model_wake_at(model, model_now_us(model));
}

static void send_plain(struct model *model, uint8_t code, int32_t value)
{
    const struct can_msg msg =
        link_encode(LINK_ID_COMMAND, (struct link_message){ code, PLAIN_TAG, 0, value });

    model_can_send(model, &msg);
}

static void reset(struct model *model, const struct event_args *args)
{
    send_plain(model, args->values[0] == 0 ? LINK_RESET_FAULTS : LINK_RESET_SOC, 0);
}

static void stop(struct model *model, const struct event_args *args)
{
    send_plain(model, LINK_REQUEST + LINK_REQUEST_STOP, args->values[0] == 0 ? 1 : UNKNOWN);
}

static void create(struct model *model)
{
    struct remote *remote = model->state;

    link_status_clear(&remote->status);
    remote->status.report.state = UINT8_MAX;
    settings_default(&remote->stored);
    model_can_attach(model, world_telemetry_port(model->world), 0);
}

const struct pack_report *remote_report(const struct model *remote)
{
    const struct pack_report *report = &((const struct remote *)remote->state)->status.report;

    return report->state == UINT8_MAX ? NULL : report;
}

static const struct event_type events[] = {
    { "set <setting>", change_setting },
    { "reset faults|soc", reset },
    { "remote stop|start", stop },
    { 0 },
};

const struct model_type remote_model = {
    .name = "remote",
    .state_size = sizeof(struct remote),
    .events = events,
    .create = create,
    .wake = wake,
    .frame = take_frame,
};
