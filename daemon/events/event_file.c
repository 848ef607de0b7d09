#include "daemon/events/event_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "common/bytes.h"
#include "common/crc.h"

/*
 * Little endian. The header fills slot 0, and an event goes in slot 1 + id % EVENT_LOG_CAPACITY.
 *
 *     header   16 bytes of MAGIC, VERSION, the id of the last event published
 *     event    CRC-32 of the rest, count of words, id, unique ID, sequence, missed, time (8 bytes), time of
 *              collection (8 bytes), the words
 */
#define MAGIC "packgate events\n"
#define VERSION 1
#define SLOT_BYTES 384
#define WORDS_AT 40
#define TIME_MAX_MS INT64_C(253402300800000) /* the year 10000 */

_Static_assert(WORDS_AT + EVENT_WORDS_MAX * 4 <= SLOT_BYTES, "an event must fit its slot");

static void put_time(uint8_t *bytes, int64_t time_ms)
{
    put_le32(bytes, (uint32_t)time_ms);
    put_le32(bytes + 4, (uint32_t)((uint64_t)time_ms >> 32));
}

static int64_t get_time(const uint8_t *bytes)
{
    return (int64_t)(get_le32(bytes) | (uint64_t)get_le32(bytes + 4) << 32);
}

static uint32_t slot_crc(const uint8_t *slot, uint32_t word_count)
{
    return crc32_add(0, slot + 4, WORDS_AT - 4 + word_count * 4);
}

static bool is_time(int64_t time_ms)
{
    return time_ms > -TIME_MAX_MS && time_ms < TIME_MAX_MS;
}

static bool decode(const uint8_t *slot, struct logged_event *ret_event)
{
    const uint32_t word_count = get_le32(slot + 4);

    if (word_count < EVENT_WORDS || word_count > EVENT_WORDS_MAX ||
        get_le32(slot) != slot_crc(slot, word_count))
        return false;
    *ret_event = (struct logged_event){ .word_count = word_count,
                                        .id = get_le32(slot + 8),
                                        .unique_id = get_le32(slot + 12),
                                        .sequence = get_le32(slot + 16),
                                        .missed = get_le32(slot + 20),
                                        .time_ms = get_time(slot + 24),
                                        .collected_ms = get_time(slot + 32) };
    for (uint32_t i = 0; i < word_count; i++)
        ret_event->words[i] = get_le32(slot + WORDS_AT + i * 4);
    /* The log counts on from the last id, and adds to times. */
    return ret_event->id <= INT32_MAX && is_time(ret_event->time_ms) && is_time(ret_event->collected_ms);
}

int event_file_load(const char *path, void (*take)(void *user, const struct logged_event *event), void *user,
                    uint32_t *ret_published_id)
{
    static const uint8_t blank[SLOT_BYTES];
    uint8_t slot[SLOT_BYTES] = { 0 };
    struct logged_event event;
    FILE *file = fopen(path, "re");

    if (!file)
        return -errno;
    /* A power cut can leave a new file with no header. */
    const bool empty = fread(slot, 1, sizeof slot, file) == 0 || memcmp(slot, blank, sizeof slot) == 0;
    const bool ours = empty || (memcmp(slot, MAGIC, strlen(MAGIC)) == 0 && get_le32(slot + 16) == VERSION);

    *ret_published_id = ours ? get_le32(slot + 20) : 0;
    for (size_t i = 0; ours && i < EVENT_LOG_CAPACITY && fread(slot, sizeof slot, 1, file) == 1; i++)
        if (decode(slot, &event) && event.id % EVENT_LOG_CAPACITY == i)
            take(user, &event);
    const int result = ferror(file) ? -EIO : ours ? 0 : -EPROTO;

    fclose(file);
    return result;
}

int event_file_open(const char *path)
{
    const int fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0644);

    if (fd < 0)
        return -errno;
    /* If the room cannot be had now, single events may still fit. */
    (void)posix_fallocate(fd, 0, (off_t)(EVENT_LOG_CAPACITY + 1) * SLOT_BYTES);
    return fd;
}

static int write_slot(int fd, uint32_t index, const uint8_t *slot, size_t size)
{
    const ssize_t count = pwrite(fd, slot, size, (off_t)index * SLOT_BYTES);

    if (count < 0)
        return -errno;
    return (size_t)count == size ? 0 : -ENOSPC;
}

int event_file_write(int fd, const struct logged_event *event)
{
    uint8_t slot[SLOT_BYTES] = { 0 };

    put_le32(slot + 4, event->word_count);
    put_le32(slot + 8, event->id);
    put_le32(slot + 12, event->unique_id);
    put_le32(slot + 16, event->sequence);
    put_le32(slot + 20, event->missed);
    put_time(slot + 24, event->time_ms);
    put_time(slot + 32, event->collected_ms);
    for (uint32_t i = 0; i < event->word_count; i++)
        put_le32(slot + WORDS_AT + i * 4, event->words[i]);
    put_le32(slot, slot_crc(slot, event->word_count));
    return write_slot(fd, 1 + event->id % EVENT_LOG_CAPACITY, slot, sizeof slot);
}

int event_file_write_header(int fd, uint32_t published_id)
{
    uint8_t header[24] = MAGIC;

    put_le32(header + 16, VERSION);
    put_le32(header + 20, published_id);
    return write_slot(fd, 0, header, sizeof header);
}
