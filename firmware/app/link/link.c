#include "firmware/app/link/link.h"

#include <string.h>

#include "firmware/app/controller.h"

#define UTC_OFFSET_MAX_MIN (15 * 60)
#define UNSUPPORTED ((struct refusal){ LINK_UNSUPPORTED, 0, 0 })

void link_receive(struct link *link, unsigned port, const struct can_msg *msg)
{
    if (link->queued < LINK_QUEUE && link_decode(msg, LINK_ID_COMMAND, &link->queue[link->queued])) {
        link->queued++;
        link->port = (uint8_t)port;
    }
}

static void reply(const struct link *link, struct link_message message)
{
    const struct can_msg msg = link_encode(LINK_ID_REPLY, message);

    hal_can_send(link->port, &msg);
}

static struct refusal begin(struct controller *controller, uint16_t version)
{
    struct link *link = &controller->link;

    link->staging = version == LINK_VERSION;
    link->staged = controller->stored;
    link->staged_from = link->staged_checksum = controller->settings_checksum;
    return link->staging ? ACCEPTED : UNSUPPORTED;
}

static struct refusal stage(struct link *link, uint16_t id, int32_t value)
{
    const struct setting *setting = setting_by_id(id);

    if (!link->staging)
        return refuse(REFUSAL_DAMAGED, NULL, NULL);
    if (!setting)
        return (struct refusal){ REFUSAL_UNKNOWN_SETTING, id, 0 };
    const int32_t before = setting_get(&link->staged, setting);

    if (!setting_put(&link->staged, setting, value))
        return refuse(REFUSAL_OUT_OF_RANGE, setting, NULL);
    /* Summing the whole set at the commit would take a tenth of that cycle. */
    link->staged_checksum += link_checksum_change(id, before, value);
    return ACCEPTED;
}

/* A commit may be repeated, if its answer was lost: the set is then unchanged. */
static struct refusal commit(struct controller *controller, uint32_t checksum)
{
    const struct link *link = &controller->link;

    if (!link->staging || link->staged_checksum != checksum)
        return refuse(REFUSAL_DAMAGED, NULL, NULL);
    if (controller->settings_checksum != link->staged_from && controller->settings_checksum != checksum)
        return refuse(REFUSAL_BUSY, NULL, NULL);
    return controller_apply(controller, &link->staged);
}

static struct refusal set_clock(struct controller *controller, uint32_t utc_s, int16_t offset_min)
{
    if (!utc_s || abs32(offset_min) > UTC_OFFSET_MAX_MIN)
        return refuse(REFUSAL_OUT_OF_RANGE, NULL, NULL);
    controller_set_clock(controller, utc_s, offset_min);
    return ACCEPTED;
}

static struct refusal restart(struct controller *controller, uint32_t unique_id, bool into_bootloader)
{
    if (unique_id != hal_unique_id())
        return refuse(REFUSAL_OUT_OF_RANGE, NULL, NULL);
    return controller_restart(controller, into_bootloader) ? ACCEPTED : refuse(REFUSAL_CONNECTED, NULL, NULL);
}

static struct refusal request(struct controller *controller, struct link_message command)
{
    if (command.code < LINK_REQUEST || command.code >= LINK_REQUEST + LINK_REQUEST_COUNT)
        return UNSUPPORTED;
    if (!controller_request(controller, (enum link_request)(command.code - LINK_REQUEST), command.value,
                            command.key))
        return refuse(REFUSAL_OUT_OF_RANGE, NULL, NULL);
    return ACCEPTED;
}

static struct refusal obey(struct controller *controller, struct link_message command)
{
    switch (command.code) {
    case LINK_IDENTIFY:
        status_sender_all(&controller->status_sender);
        return ACCEPTED;
    case LINK_BEGIN:
        return begin(controller, command.key);
    case LINK_STAGE:
        return stage(&controller->link, command.key, command.value);
    case LINK_COMMIT:
        return commit(controller, (uint32_t)command.value);
    case LINK_READ:
        if (command.key == LINK_VIEW_EFFECTIVE && !controller->configured)
            return controller->unconfigured_because;
        return command.key <= LINK_VIEW_EFFECTIVE ? ACCEPTED : UNSUPPORTED;
    case LINK_EVENT:
        return ACCEPTED;
    case LINK_RESET_FAULTS:
        controller_reset_faults(controller);
        return ACCEPTED;
    case LINK_RESET_SOC:
        controller_reset_soc(controller);
        return ACCEPTED;
    case LINK_CLOCK:
        return set_clock(controller, (uint32_t)command.value, (int16_t)command.key);
    case LINK_RESTART:
        return restart(controller, (uint32_t)command.value, command.key == 1);
    default:
        return request(controller, command);
    }
}

static void take_command(struct controller *controller)
{
    struct link *link = &controller->link;
    const struct link_message command = link->queue[0];

    memmove(link->queue, link->queue + 1, --link->queued * sizeof *link->queue);
    const struct refusal refusal = obey(controller, command);
    const bool has_event =
        command.code == LINK_EVENT && (uint32_t)command.value < controller->recorder.journal.newest.sequence;

    if (refusal.reason || !(command.code == LINK_COMMIT || command.code == LINK_READ || has_event)) {
        reply(link, link_result(command.tag, refusal));
        return;
    }
    link->answering = command;
    link->sent = 0;
    link->checksum = 0;
    if (has_event)
        event_search_start(&link->search, &controller->recorder, (uint32_t)command.value);
}

/* These three send at most one frame of the answer, and return whether another could follow now. */

static bool answer_commit(struct controller *controller)
{
    struct link *link = &controller->link;

    if (controller->settings_store.writing)
        return false;
    reply(link, link_result(
                    link->answering.tag,
                    refuse(controller->settings_store.failed ? REFUSAL_STORAGE : REFUSAL_NONE, NULL, NULL)));
    link->answering.code = 0;
    return false;
}

static bool answer_read(struct controller *controller)
{
    struct link *link = &controller->link;
    struct link_message message = { LINK_SETTING, link->answering.tag, 0, (int32_t)link->checksum };

    if (link->sent < SETTING_COUNT) {
        const struct setting *setting = &setting_table[link->sent++];

        message.key = setting->id;
        message.value = setting_get(
            link->answering.key == LINK_VIEW_STORED ? &controller->stored : &controller->effective, setting);
        link->checksum += link_setting_checksum(message.key, message.value);
    } else {
        link->answering.code = 0;
    }
    reply(link, message);
    return link->answering.code;
}

static bool answer_event(struct controller *controller)
{
    struct link *link = &controller->link;
    const struct recorder *recorder = &controller->recorder;
    const struct journal_record *record = &link->search.found;

    if (link->search.erases != recorder->journal.erases) {
        event_search_start(&link->search, recorder, link->search.after);
        link->sent = 0;
    }
    if (hal_store_busy() || !event_search_step(&link->search, recorder))
        return false;
    const uint32_t word =
        link->sent ? journal_payload_word(&recorder->journal, record, link->sent - 1U) : record->sequence;

    reply(link, (struct link_message){ LINK_EVENT_WORD, link->answering.tag,
                                       (uint16_t)((record->words + 1) << 8 | link->sent), (int32_t)word });
    if (link->sent++ == record->words)
        link->answering.code = 0;
    return link->answering.code;
}

static bool answer(struct controller *controller)
{
    switch (controller->link.answering.code) {
    case LINK_COMMIT:
        return answer_commit(controller);
    case LINK_READ:
        return answer_read(controller);
    default:
        return answer_event(controller);
    }
}

void link_step(struct controller *controller)
{
    struct link *link = &controller->link;

    /* One command a cycle bounds the work. A full queue would drop its oldest frame, which may be a limit. */
    if (link->queued && hal_can_waiting(link->port) < HAL_CAN_QUEUE)
        take_command(controller);
    if (!link->answering.code)
        return;
    /* Half of the room, so that the pack's readings go on during a long answer. */
    for (unsigned room = (devices_spare_frames(&controller->devices, link->port) + 1) / 2;
         room && answer(controller); room--)
        ;
}
