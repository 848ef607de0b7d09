#include "tests/unit/unit.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/events/event_file.h"

#define NOON_MS INT64_C(1800000000000)

static char folder[64], path[128], aside[160];
static struct event_log *events;

static int set_up(void **state)
{
    snprintf(folder, sizeof folder, "/tmp/packgate-XXXXXX");
    if (!mkdtemp(folder))
        return -1;
    snprintf(path, sizeof path, "%s/main.events", folder);
    snprintf(aside, sizeof aside, "%s.unreadable", path);
    events = event_log_open(folder, "main");
    return 0;
}

static int tear_down(void **state)
{
    event_log_free(events);
    unlink(path);
    unlink(aside);
    return rmdir(folder);
}

static void restart(void)
{
    event_log_free(events);
    events = event_log_open(folder, "main");
}

static void add(uint32_t sequence, uint32_t boot, uint32_t uptime_s, int64_t time_ms)
{
    struct logged_event event = {
        .unique_id = 7, .sequence = sequence, .word_count = EVENT_WORDS, .time_ms = time_ms
    };

    event_encode(&(struct event){ .kind = EVENT_STATE, .boot_count = boot, .uptime_s = uptime_s },
                 event.words);
    event_log_add(events, &event);
}

static void overwrite(off_t at, uint8_t byte)
{
    const int fd = open(path, O_WRONLY);

    assert_int_equal(pwrite(fd, &byte, 1, at), 1);
    close(fd);
}

static void events_and_what_was_published_outlive_a_restart(void **state)
{
    assert_int_equal(access(path, F_OK), -1);
    add(11, 1, 0, NOON_MS);
    add(12, 1, 5, NOON_MS + 5000);
    event_log_published(events, event_log_unpublished(events)->id);
    restart();
    assert_int_equal(event_log_last_from(events, 7)->sequence, 12);
    assert_null(event_log_last_from(events, 8));
    assert_int_equal(event_log_unpublished(events)->id, 2);
    assert_int_equal(event_log_get(events, 2)->time_ms, NOON_MS + 5000);
}

static void a_later_event_dates_the_earlier_ones_of_its_boot_only(void **state)
{
    add(1, 1, 50, 0);
    add(2, 2, 0, 0);
    assert_int_equal(event_log_last_id(events), 1);
    add(3, 2, 600, NOON_MS);
    add(4, 2, 601, NOON_MS - 500);
    add(5, 2, 602, NOON_MS + 3600000);
    assert_int_equal(event_log_get(events, 1)->time_ms, 0);
    assert_int_equal(event_log_get(events, 2)->time_ms, NOON_MS - 600000);
    assert_int_equal(event_log_get(events, 4)->time_ms, NOON_MS + 1000);
    assert_int_equal(event_log_get(events, 5)->time_ms, NOON_MS + 3600000);
}

static void the_file_is_bounded_and_has_its_room_from_the_start(void **state)
{
    struct stat first, last;

    add(1, 1, 1, NOON_MS);
    assert_int_equal(stat(path, &first), 0);
    for (uint32_t i = 2; i <= EVENT_LOG_CAPACITY + 10; i++)
        add(i, 1, i, NOON_MS);
    restart();
    assert_int_equal(stat(path, &last), 0);
    assert_int_equal(last.st_size, first.st_size);
    assert_null(event_log_get(events, 10));
    assert_int_equal(event_log_unpublished(events)->sequence, 11);
    assert_int_equal(event_log_last_id(events), EVENT_LOG_CAPACITY + 10);
}

static void events_wait_for_room_on_the_disk(void **state)
{
    struct rlimit usual;

    signal(SIGXFSZ, SIG_IGN);
    getrlimit(RLIMIT_FSIZE, &usual);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){ 0, usual.rlim_max });
    add(1, 1, 1, NOON_MS);
    add(2, 1, 2, NOON_MS);
    event_log_published(events, 1);
    setrlimit(RLIMIT_FSIZE, &usual);
    struct event_log *on_disk = event_log_open(folder, "main");

    assert_int_equal(event_log_last_id(on_disk), 0);
    event_log_free(on_disk);
    assert_int_equal(event_log_last_id(events), 2);
    event_log_tick(events);
    on_disk = event_log_open(folder, "main");
    assert_int_equal(event_log_get(on_disk, 1)->sequence, 1);
    assert_int_equal(event_log_unpublished(on_disk)->sequence, 2);
    event_log_free(on_disk);
}

static void a_torn_event_is_collected_again_and_not_published_twice(void **state)
{
    add(1, 1, 1, NOON_MS);
    add(2, 1, 2, NOON_MS);
    event_log_published(events, 2);
    overwrite(3 * 384 + 50, 0x55);
    restart();
    assert_int_equal(event_log_last_from(events, 7)->sequence, 1);
    add(2, 1, 2, NOON_MS);
    assert_null(event_log_unpublished(events));
}

static void a_later_releases_file_is_set_aside(void **state)
{
    add(1, 1, 1, NOON_MS);
    overwrite(16, 2);
    restart();
    assert_int_equal(event_log_last_id(events), 0);
    assert_int_equal(access(aside, F_OK), 0);
}

static void impossible_numbers_in_the_file_neither_hang_nor_silence_it(void **state)
{
    const struct logged_event impossible[] = {
        { .id = UINT32_MAX, .word_count = EVENT_WORDS },
        { .id = 5, .word_count = EVENT_WORDS, .time_ms = INT64_MAX },
    };

    add(1, 1, 1, NOON_MS);
    const int fd = event_file_open(path);

    assert_int_equal(event_file_write(fd, &impossible[0]), 0);
    assert_int_equal(event_file_write(fd, &impossible[1]), 0);
    assert_int_equal(event_file_write_header(fd, 0x40000001), 0);
    close(fd);
    restart();
    assert_int_equal(event_log_last_id(events), 1);
    add(2, 1, 2, NOON_MS);
    assert_non_null(event_log_unpublished(events));
    assert_int_equal(event_log_unpublished(events)->sequence, 2);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(events_and_what_was_published_outlive_a_restart),
        TEST(a_later_event_dates_the_earlier_ones_of_its_boot_only),
        TEST(the_file_is_bounded_and_has_its_room_from_the_start),
        TEST(events_wait_for_room_on_the_disk),
        TEST(a_torn_event_is_collected_again_and_not_published_twice),
        TEST(impossible_numbers_in_the_file_neither_hang_nor_silence_it),
        TEST(a_later_releases_file_is_set_aside),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
