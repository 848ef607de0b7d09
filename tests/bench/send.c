/* Plays a file of struct can_frame round and round, evenly spaced, on several buses at once. For each frame
 * whose padding byte is set, it prints that byte and the time of sending. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <time.h>

#include "daemon/bus/socket.h"

#define BURST_OPTION "--burst-spacing="
#define USAGE                                                                                                \
    "Usage: packgate-bench-send [" BURST_OPTION "MICROSECONDS] FILE RATE COUNT BUS...\n"                     \
    "RATE is in frames a second, or 0 for as fast as they are taken. A BUS is a descriptor or an "           \
    "interface.\nWith the option, the whole file is one burst, and RATE and COUNT are of bursts.\n"
#define BUSES_MAX 16
#define FRAMES_MAX 400000
#define BURST 64
#define SECOND_NS UINT64_C(1000000000)

struct player {
    struct can_frame frames[FRAMES_MAX];
    size_t frame_count, bus_count;
    int buses[BUSES_MAX];
};

static uint64_t now_ns(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * SECOND_NS + (uint64_t)now.tv_nsec;
}

static void sleep_until(uint64_t due_ns)
{
    const struct timespec due = { (time_t)(due_ns / SECOND_NS), (long)(due_ns % SECOND_NS) };

    if (now_ns() < due_ns)
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL);
}

static bool send_frames(struct player *player, uint64_t first, unsigned count)
{
    struct iovec vectors[BURST];
    struct mmsghdr headers[BURST];

    for (unsigned i = 0; i < count; i++) {
        struct can_frame *frame = &player->frames[(first + i) % player->frame_count];

        vectors[i] = (struct iovec){ frame, sizeof *frame };
        headers[i] = (struct mmsghdr){ .msg_hdr = { .msg_iov = &vectors[i], .msg_iovlen = 1 } };
        if (frame->__pad)
            printf("%u %" PRIu64 "\n", frame->__pad, now_ns());
    }
    for (size_t i = 0; i < player->bus_count; i++)
        if (sendmmsg(player->buses[i], headers, count, MSG_NOSIGNAL) != (int)count)
            return false;
    return true;
}

static bool play(struct player *player, uint64_t rate, uint64_t count)
{
    const uint64_t start_ns = now_ns();

    for (uint64_t sent = 0; sent < count;) {
        const unsigned burst = rate || count - sent < BURST ? 1 : BURST;

        if (rate)
            sleep_until(start_ns + sent * SECOND_NS / rate);
        if (!send_frames(player, sent, burst))
            return false;
        sent += burst;
    }
    return true;
}

static bool play_bursts(struct player *player, uint64_t rate, uint64_t count, uint64_t spacing_ns)
{
    const uint64_t start_ns = now_ns();
    const unsigned together = spacing_ns || player->frame_count > BURST ? 1 : (unsigned)player->frame_count;

    for (uint64_t burst = 0; burst < count; burst++) {
        for (size_t i = 0; i < player->frame_count; i += together) {
            sleep_until(start_ns + (rate ? burst * SECOND_NS / rate : 0) + i * spacing_ns);
            if (!send_frames(player, i, together))
                return false;
        }
    }
    return true;
}

static int open_bus(const char *name)
{
    char *end;
    const long fd = strtol(name, &end, 10);

    return *end ? bus_open_socketcan(name, &(struct bus_filters){ 0 }) : (int)fd;
}

static bool load(struct player *player, const char *path)
{
    FILE *file = fopen(path, "re");

    if (!file)
        return false;
    player->frame_count = fread(player->frames, sizeof *player->frames, FRAMES_MAX, file);
    fclose(file);
    return player->frame_count > 0;
}

int main(int argc, char **argv)
{
    const char *spacing_us = NULL;

    if (argc > 1 && strncmp(argv[1], BURST_OPTION, strlen(BURST_OPTION)) == 0) {
        spacing_us = argv[1] + strlen(BURST_OPTION);
        argc--, argv++;
    }
    if (argc < 5 || argc > 4 + BUSES_MAX) {
        fputs(USAGE, stderr);
        return 2;
    }
    const uint64_t rate = strtoull(argv[2], NULL, 10), count = strtoull(argv[3], NULL, 10);
    struct player *player = calloc(1, sizeof *player);

    prctl(PR_SET_TIMERSLACK, 1UL);
    for (int i = 4; player && i < argc; i++)
        player->buses[player->bus_count++] = open_bus(argv[i]);
    const bool played = player && load(player, argv[1]) &&
                        (spacing_us ? play_bursts(player, rate, count, 1000 * strtoull(spacing_us, NULL, 10))
                                    : play(player, rate, count));

    if (!played)
        perror("packgate-bench-send");
    free(player);
    return played ? EXIT_SUCCESS : EXIT_FAILURE;
}
