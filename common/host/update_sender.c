#include "common/host/update_sender.h"

#include <string.h>

#include "common/link/status.h"

#define CALL_MS 25        /* a bootloader listens for 100 ms at each bit rate */
#define REPEAT_MS 250     /* longer than a block takes at 125 kbit/s */
#define LIST_MS 1500      /* three rounds of the bit rates */
#define PATIENCE_MS 10000 /* an application may take 3 s to store its state, and an erase 2 s */
#define BLOCK_TRIES 50
#define LINK_TAG 0 /* the daemon's tags pass over it */

/* Frames to repeat, and how to tell their answer. */
struct question {
    struct link_message request;
    uint32_t period_ms;
    struct link_message command; /* for applications, every REPEAT_MS; or all zeros */
    uint32_t unique_id;
    /* UPDATE_SILENT for a frame that settles nothing. */
    enum update_status (*judge)(const struct question *question, const struct can_msg *msg);
    struct update_nodes *nodes;
};

static bool send_when_due(struct update_sender *sender, uint32_t id, struct link_message message,
                          uint64_t *due_ms, uint32_t period_ms)
{
    const uint64_t now_ms = sender->now_ms(sender->context);
    const struct can_msg msg = link_encode(id, message);

    if (!message.code || now_ms < *due_ms)
        return true;
    *due_ms = now_ms + period_ms;
    return sender->send(sender->context, &msg);
}

static enum update_status ask(struct update_sender *sender, struct question question, uint32_t patience_ms)
{
    const uint64_t end_ms = sender->now_ms(sender->context) + patience_ms;
    uint64_t request_due_ms = 0, command_due_ms = 0;
    enum update_status status = UPDATE_SILENT;

    question.request.tag = ++sender->tag;
    while (status == UPDATE_SILENT && sender->now_ms(sender->context) < end_ms) {
        struct can_msg msg;

        if (!send_when_due(sender, LINK_ID_COMMAND, question.command, &command_due_ms, REPEAT_MS) ||
            !send_when_due(sender, UPDATE_ID_REQUEST, question.request, &request_due_ms, question.period_ms))
            return UPDATE_BUS_FAILED;
        const int got = sender->receive(sender->context, &msg);

        if (got)
            status = got < 0 ? UPDATE_BUS_FAILED : question.judge(&question, &msg);
    }
    return status;
}

static enum update_status judge_result(const struct question *question, const struct can_msg *msg)
{
    struct link_message answer;

    if (link_decode(msg, UPDATE_ID_ANSWER, &answer) && answer.code == UPDATE_RESULT &&
        answer.tag == question->request.tag && (uint32_t)answer.value == question->unique_id)
        return (enum update_status)answer.key;
    return UPDATE_SILENT;
}

static bool decode_node(const struct can_msg *msg, struct update_node *ret_node)
{
    struct link_message answer;
    struct link_status status;

    if (link_decode(msg, UPDATE_ID_ANSWER, &answer) && answer.code == UPDATE_HELLO)
        *ret_node = (struct update_node){ (uint32_t)answer.value, (uint8_t)answer.key, true };
    else if (msg->data[0] == PAGE_IDENTITY && link_decode_page(msg, &status))
        *ret_node = (struct update_node){ status.unique_id, status.board, false };
    else
        return false;
    return true;
}

static enum update_status collect_node(const struct question *question, const struct can_msg *msg)
{
    struct update_nodes *list = question->nodes;
    struct update_node node;
    size_t at = 0;

    if (!decode_node(msg, &node))
        return UPDATE_SILENT;
    while (at < list->count && list->nodes[at].unique_id < node.unique_id)
        at++;
    if (at == list->count || list->nodes[at].unique_id != node.unique_id) {
        if (list->count == UPDATE_NODES_MAX)
            return UPDATE_SILENT;
        memmove(list->nodes + at + 1, list->nodes + at, (list->count++ - at) * sizeof node);
    }
    list->nodes[at] = node;
    return UPDATE_SILENT;
}

enum update_status update_list(struct update_sender *sender, struct update_nodes *ret_nodes)
{
    const struct question question = { .request = { .code = UPDATE_DISCOVER },
                                       .period_ms = CALL_MS,
                                       .command = { .code = LINK_IDENTIFY, .tag = LINK_TAG },
                                       .judge = collect_node,
                                       .nodes = ret_nodes };

    ret_nodes->count = 0;
    /* In short rounds, because each new tag deals the nodes new turns to answer. */
    for (uint32_t spent_ms = 0; spent_ms < (ret_nodes->count ? LIST_MS : PATIENCE_MS); spent_ms += REPEAT_MS)
        if (ask(sender, question, REPEAT_MS) == UPDATE_BUS_FAILED)
            return UPDATE_BUS_FAILED;
    return ret_nodes->count ? UPDATE_OK : UPDATE_SILENT;
}

/* Applications with another ID refuse too, but for another reason. */
static enum update_status judge_begin(const struct question *question, const struct can_msg *msg)
{
    struct link_message reply;

    if (link_decode(msg, LINK_ID_REPLY, &reply) && reply.code == LINK_RESULT && reply.tag == LINK_TAG &&
        link_refusal(reply).reason == REFUSAL_CONNECTED)
        return UPDATE_CONNECTED;
    return judge_result(question, msg);
}

enum update_status update_begin(struct update_sender *sender, uint32_t unique_id)
{
    const struct question question = { .request = { UPDATE_BEGIN, 0, UPDATE_VERSION, (int32_t)unique_id },
                                       .period_ms = CALL_MS,
                                       .command = { LINK_RESTART, LINK_TAG, 1, (int32_t)unique_id },
                                       .unique_id = unique_id,
                                       .judge = judge_begin };

    return ask(sender, question, PATIENCE_MS);
}

static enum update_status ask_for_result(struct update_sender *sender, uint32_t unique_id,
                                         struct link_message request)
{
    const struct question question = {
        .request = request, .period_ms = REPEAT_MS, .unique_id = unique_id, .judge = judge_result
    };

    return ask(sender, question, PATIENCE_MS);
}

static enum update_status write_block(struct update_sender *sender, uint32_t unique_id, uint16_t number,
                                      const uint8_t *block)
{
    const struct link_message request = { UPDATE_WRITE, 0, number,
                                          (int32_t)update_block_crc(unique_id, number, block) };
    enum update_status status = UPDATE_BLOCK_DAMAGED;

    /* The node keeps the pieces that arrived, so each try need only fill the gaps of those before it. */
    for (unsigned tries = 0; tries < BLOCK_TRIES && status == UPDATE_BLOCK_DAMAGED; tries++) {
        for (size_t index = 0; index < UPDATE_PIECES; index++) {
            const struct can_msg piece = update_encode_piece(block, index);

            if (!sender->send(sender->context, &piece))
                return UPDATE_BUS_FAILED;
        }
        status = ask_for_result(sender, unique_id, request);
    }
    return status;
}

enum update_status update_write(struct update_sender *sender, uint32_t unique_id, const uint8_t *image,
                                uint32_t length)
{
    for (uint32_t done = 0; done < length;) {
        const uint32_t bytes = length - done < UPDATE_BLOCK_BYTES ? length - done : UPDATE_BLOCK_BYTES;
        uint8_t block[UPDATE_BLOCK_BYTES];

        memset(block, 0xFF, sizeof block);
        memcpy(block, image + done, bytes);
        const enum update_status status =
            write_block(sender, unique_id, (uint16_t)(done / UPDATE_BLOCK_BYTES), block);

        if (status != UPDATE_OK)
            return status;
        done += bytes;
        if (sender->progress)
            sender->progress(sender->context, done, length);
    }
    return ask_for_result(sender, unique_id,
                          (struct link_message){ UPDATE_VERIFY, 0, 0, (int32_t)unique_id });
}

static enum update_status judge_start(const struct question *question, const struct can_msg *msg)
{
    const enum update_status status = judge_result(question, msg);
    struct update_node node;

    if (decode_node(msg, &node) && node.unique_id == question->unique_id && !node.in_bootloader)
        return UPDATE_OK;
    return status == UPDATE_OK ? UPDATE_SILENT : status;
}

enum update_status update_start(struct update_sender *sender, uint32_t unique_id)
{
    const struct question question = { .request = { UPDATE_START, 0, 0, (int32_t)unique_id },
                                       .period_ms = CALL_MS,
                                       .command = { .code = LINK_IDENTIFY, .tag = LINK_TAG },
                                       .unique_id = unique_id,
                                       .judge = judge_start };

    return ask(sender, question, PATIENCE_MS);
}
