#include "daemon/bus/reader.h"

#include <errno.h>
#include <linux/can/error.h>
#include <string.h>

#include "daemon/clock.h"

/* The longest that an alarm waits in the socket, of the 20 ms in which it is to reach a subscriber. Wake-ups
 * are most of what the daemon costs, so it is no shorter than it must be. */
#define DRAIN_PERIOD_MS 14
/* Per wake-up, so that a flood on one bus leaves time for everything else. */
#define BATCHES_MAX 4
/* Frames that waited through a pause this long would be taken for fresh ones. */
#define PAUSE_MS 3000
#define DISCARD_BATCHES_MAX 256

/* Returns the number of messages, or a negative errno. */
static int receive_batch(struct reader *reader)
{
    int count = recvmmsg(reader->fd, reader->headers, READER_BATCH, MSG_DONTWAIT | MSG_TRUNC, NULL);

    if (count < 0)
        return errno == EAGAIN || errno == EINTR ? 0 : -errno;
    /* A closed unix: socket reads as empty messages without end. */
    while (count > 0 && reader->headers[count - 1].msg_len == 0)
        if (--count == 0)
            return -ECONNRESET;
    return count;
}

static void deliver(struct reader *reader, int count, uint64_t now_ms)
{
    struct can_msg msgs[READER_BATCH];
    size_t kept = 0;

    for (int i = 0; i < count; i++) {
        const struct can_frame *frame = &reader->frames[i];

        if (reader->headers[i].msg_len != sizeof *frame || frame->can_dlc > CAN_MAX_DLEN) {
            reader->counters->malformed++;
        } else if (frame->can_id & CAN_ERR_FLAG) {
            reader->counters->bus_off += (frame->can_id & CAN_ERR_BUSOFF) != 0;
        } else if (!(frame->can_id & CAN_RTR_FLAG)) {
            msgs[kept] = (struct can_msg){ .id = frame->can_id, .length = frame->can_dlc };
            memcpy(msgs[kept++].data, frame->data, frame->can_dlc);
        }
    }
    reader->counters->received += kept;
    if (kept)
        reader->receiver(reader->user, msgs, kept, now_ms);
}

static int discard_after_pause(struct reader *reader, uint64_t now_ms)
{
    int count = READER_BATCH;

    if (now_ms < reader->ticked_ms + PAUSE_MS)
        return 0;
    reader->ticked_ms = now_ms;
    for (int batch = 0; batch < DISCARD_BATCHES_MAX && count == READER_BATCH; batch++) {
        count = receive_batch(reader);
        if (count < 0)
            return count;
        reader->counters->receive_dropped += (unsigned)count;
    }
    return 0;
}

static int drain(struct reader *reader, uint64_t now_ms)
{
    int total = discard_after_pause(reader, now_ms), count = READER_BATCH;

    for (int batch = 0; total >= 0 && batch < BATCHES_MAX && count == READER_BATCH; batch++) {
        count = receive_batch(reader);
        if (count < 0)
            return count;
        deliver(reader, count, now_ms);
        total += count;
    }
    return total;
}

static void watch_socket(struct reader *reader)
{
    reader->due_ms = BUS_NEVER;
    sd_event_source_set_enabled(reader->io, SD_EVENT_ON);
}

static void drain_at(struct reader *reader, uint64_t due_ms)
{
    if (reader->due_ms == BUS_NEVER)
        sd_event_source_set_enabled(reader->io, SD_EVENT_OFF);
    reader->due_ms = due_ms;
}

static void wake(struct reader *reader, bool by_clock, uint64_t now_ms)
{
    const bool after_pause = !by_clock && now_ms - reader->woken_ms >= DRAIN_PERIOD_MS;
    const bool ends_burst = reader->gathering;

    reader->gathering = after_pause && reader->bursts;
    const int count = drain(reader, now_ms);

    if (count < 0) {
        reader->on_lost(reader, -count);
        return;
    }
    if (ends_burst && count == 0)
        reader->receiver(reader->user, &(struct can_msg){ 0 }, 0, now_ms);
    const bool busy = count > 0 && !after_pause && !ends_burst;

    reader->woken_ms = now_ms;
    reader->bursts = ends_burst ? count > 0 : reader->bursts || busy;
    /* Only a unix: bus can be this fast. Its queue is short, and waiting would hold the sender up. */
    if (count == READER_BATCH * BATCHES_MAX) {
        reader->gathering = false;
        watch_socket(reader);
    } else if (reader->gathering) {
        drain_at(reader, now_ms + DRAIN_PERIOD_MS);
    } else if (busy) {
        /* On a common grid, so that all busy buses share each wake-up. */
        drain_at(reader, (now_ms / DRAIN_PERIOD_MS + 1) * DRAIN_PERIOD_MS);
    } else {
        watch_socket(reader);
    }
}

static int on_readable(sd_event_source *source, int fd, uint32_t events, void *user)
{
    (void)source, (void)fd, (void)events;
    wake(user, false, clock_now_ms());
    return 0;
}

void reader_drain(struct reader *reader, uint64_t now_ms)
{
    if (now_ms >= reader->due_ms)
        wake(reader, true, now_ms);
}

int reader_start(struct reader *reader, sd_event *event, int fd, uint64_t now_ms)
{
    reader->fd = fd;
    reader->gathering = false;
    reader->ticked_ms = now_ms;
    for (size_t i = 0; i < READER_BATCH; i++) {
        reader->vectors[i] = (struct iovec){ &reader->frames[i], sizeof reader->frames[i] };
        reader->headers[i].msg_hdr = (struct msghdr){ .msg_iov = &reader->vectors[i], .msg_iovlen = 1 };
    }
    return sd_event_add_io(event, &reader->io, fd, EPOLLIN, on_readable, reader);
}

void reader_stop(struct reader *reader)
{
    reader->io = sd_event_source_disable_unref(reader->io);
    reader->due_ms = BUS_NEVER;
}

void reader_tick(struct reader *reader, uint64_t now_ms)
{
    int result = discard_after_pause(reader, now_ms);

    reader->ticked_ms = now_ms;
    if (result < 0)
        reader->on_lost(reader, -result);
}
