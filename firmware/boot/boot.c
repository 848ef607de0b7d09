#include "firmware/boot/boot.h"

#include "firmware/boot/hooks.h"

#define HELLO_SLOTS 16
#define LAST_ANSWER_MS 20 /* for it to leave */

void boot_start(struct boot *boot, const struct boot_target *target, uint32_t now_ms)
{
    *boot = (struct boot){ .target = *target, .heard_ms = now_ms };
    finder_start(&boot->finder, target->can_ports, now_ms);
}

static void answer(const struct boot *boot, uint8_t code, uint8_t tag, uint16_t key)
{
    const struct can_msg msg = link_encode(
        UPDATE_ID_ANSWER, (struct link_message){ code, tag, key, (int32_t)boot->target.unique_id });

    boot_can_send(boot->finder.port, &msg);
}

/* All nodes answer on one ID. The tag picks four bits of the unique ID, so two cannot clash every time. */
static void plan_hello(struct boot *boot, uint8_t tag, uint32_t now_ms)
{
    if (boot->hello.due)
        return;
    boot->hello.due = true;
    boot->hello.tag = tag;
    boot->hello.since_ms = now_ms;
    boot->hello.delay_ms = (boot->target.unique_id >> tag % 8 * 4) % HELLO_SLOTS;
}

static enum update_status leave_if_whole(struct boot *boot, uint32_t now_ms)
{
    const enum update_status status = image_check(boot->target.flash, &boot->target.slot);

    boot->leaving = status == UPDATE_OK;
    boot->leaving_ms = now_ms;
    return status;
}

static enum update_status obey(struct boot *boot, struct link_message request, uint32_t now_ms)
{
    switch (request.code) {
    case UPDATE_BEGIN:
        boot->writer = (struct writer){ 0 };
        boot->chosen = request.key == UPDATE_VERSION;
        return boot->chosen ? UPDATE_OK : UPDATE_UNSUPPORTED;
    case UPDATE_WRITE:
        return writer_write(&boot->writer, &boot->target, request.key, (uint32_t)request.value);
    case UPDATE_VERIFY:
        return image_check(boot->target.flash, &boot->target.slot);
    case UPDATE_START:
        return leave_if_whole(boot, now_ms);
    default:
        return UPDATE_UNSUPPORTED;
    }
}

static void take_request(struct boot *boot, struct link_message request, uint32_t now_ms)
{
    const bool for_us =
        request.code == UPDATE_WRITE ? boot->chosen : (uint32_t)request.value == boot->target.unique_id;

    if (request.code == UPDATE_DISCOVER)
        plan_hello(boot, request.tag, now_ms);
    else if (for_us)
        answer(boot, UPDATE_RESULT, request.tag, (uint16_t)obey(boot, request, now_ms));
    else if (request.code == UPDATE_BEGIN)
        boot->chosen = false;
}

bool boot_poll(struct boot *boot, uint32_t now_ms)
{
    struct can_msg msg;
    struct link_message request;

    if (boot->leaving)
        return now_ms - boot->leaving_ms < LAST_ANSWER_MS;
    while (finder_receive(&boot->finder, now_ms, &msg)) {
        boot->heard_ms = now_ms;
        if (!update_decode_piece(&msg, boot->writer.block) &&
            link_decode(&msg, UPDATE_ID_REQUEST, &request)) {
            /* One a poll: a flood of slow requests must not starve the watchdog. */
            take_request(boot, request, now_ms);
            break;
        }
    }
    if (boot->hello.due && now_ms - boot->hello.since_ms >= boot->hello.delay_ms) {
        boot->hello.due = false;
        answer(boot, UPDATE_HELLO, boot->hello.tag, UPDATE_VERSION << 8 | boot->target.slot.board_id);
    }
    if (now_ms - boot->heard_ms >= FINDER_PATIENCE_MS) {
        boot->heard_ms = now_ms;
        leave_if_whole(boot, now_ms);
    }
    return true;
}
