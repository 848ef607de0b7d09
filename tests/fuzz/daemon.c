/*
 * What else reaches the daemon: requests on its control socket, MQTT commands, a controller's replies, and
 * the files in its state directory. Each input gets a new daemon, in a temporary folder and with no network.
 */
#include <dirent.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "daemon/clock.h"
#include "daemon/control_socket/socket.h"
#include "daemon/controller/peer.h"
#include "daemon/dbus/custom_name.h"
#include "daemon/events/event_file.h"
#include "daemon/events/event_words.h"
#include "daemon/home_assistant/entities.h"
#include "daemon/remote/results.h"
#include "daemon/service/service.h"
#include "daemon/store.h"
#include "tests/fuzz/fuzz.h"

/* The input's first byte. */
enum kind {
    KIND_REQUEST = 'r',
    KIND_COMMAND = 'm',
    KIND_JSON_FILES = 'j',
    KIND_EVENT_FILE = 'e',
    KIND_REPLIES = 'l',
};

static char folder[PATH_MAX / 2], path_buffer[PATH_MAX];

static const char *path_of(const char *name)
{
    snprintf(path_buffer, sizeof path_buffer, "%s/%s", folder, name);
    return path_buffer;
}

static void empty_folder(void)
{
    DIR *listing = opendir(folder);

    for (const struct dirent *entry; listing && (entry = readdir(listing));)
        unlinkat(dirfd(listing), entry->d_name, 0);
    if (listing)
        closedir(listing);
}

static void remove_folder(void)
{
    empty_folder();
    rmdir(folder);
}

static void prepare(void)
{
    snprintf(folder, sizeof folder, "%s/packgate-fuzz-XXXXXX", getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp");
    unsetenv("RUNTIME_DIRECTORY");
    REQUIRE(mkdtemp(folder) && atexit(remove_folder) == 0);
}

static void start(struct service *service)
{
    char ini[3 * sizeof folder];
    const int length = snprintf(ini, sizeof ini,
                                "[pack.main]\ninterface = unix:%s/bus\nremote_control = yes\n"
                                "[settings.main]\ncharge_max_a = 20\n[daemon]\nstate_dir = %s\n",
                                folder, folder);
    const char *path = file_holding(0, ini, (size_t)length);
    struct config *config = config_load(path, stderr);
    sd_event *event;

    REQUIRE(config && sd_event_new(&event) >= 0 && service_start(service, event, path, config) == 0);
}

static void stop(struct service *service)
{
    service_stop(service);
    sd_event_unref(service->event);
}

/* Every request is answered with JSON, unless it is waiting for the controller. */
static void run_request(struct service *service, struct input input)
{
    char answer[65536];
    const int fd = control_connect(folder);

    REQUIRE(fd >= 0 && send(fd, input.bytes, input.size, MSG_NOSIGNAL) == (ssize_t)input.size);
    REQUIRE(send(fd, "\n", 1, MSG_NOSIGNAL) == 1);
    while (sd_event_run(service->event, 0) > 0)
        ;
    const ssize_t count = recv(fd, answer, sizeof answer - 1, MSG_DONTWAIT);

    REQUIRE(count > 0 || peer_of(service->batteries[0])->job_count > 0);
    if (count > 0) {
        answer[count] = '\0';
        require_json_text(answer);
    }
    close(fd);
}

static void require_allowed(unsigned request, int32_t value)
{
    const struct setting *setting = request_table[request].setting;

    REQUIRE(!known(value) || (setting ? value >= setting->min && value <= setting->max : value == 1));
}

static void run_command(struct battery *battery, struct input input)
{
    char detail[COMMAND_DETAIL_SIZE] = "";
    struct command command;

    if (command_parse((const char *)input.bytes, input.size, &command, detail))
        REQUIRE(detail[0]);
    else if (command.request != COMMAND_RESET_FAULT)
        require_allowed(command.request, command.value);
    remote_command(battery, (const char *)input.bytes, input.size, false);
    for (size_t i = 0; i < battery->remote.result_count; i++)
        require_json_text(battery->remote.results[i]);
}

/* Their fields differ, so one text can stand for all of them. */
static void write_json_files(struct input input)
{
    static const char *const names[] = { "main.venus.json", "main.energy.json", "main.commands.json",
                                         "discovery.json" };

    for (size_t i = 0; i < ARRAY_SIZE(names); i++)
        REQUIRE(symlink(file_holding(1, input.bytes, input.size), path_of(names[i])) == 0);
}

static void check_json_files(struct battery *battery)
{
    cJSON *stored = store_read(folder, "discovery.json", 1);
    struct inventory inventory;
    char name[CONFIG_LABEL_SIZE];

    custom_name_load(battery, name);
    REQUIRE(is_clean_text(name));
    REQUIRE(battery->energy.shown_wh[0] >= 0 && battery->energy.shown_wh[1] >= 0);
    for (unsigned i = 0; i < LINK_REQUEST_COUNT; i++)
        REQUIRE(!known(battery->remote.standing.request[i].value) ||
                battery->remote.standing.request[i].value >= 0);
    inventory_read(stored, &inventory);
    cJSON_Delete(stored);
    require_json(entities_json(&battery->service->config->mqtt, "main", &inventory));
}

/* Any events, with checksums that are right. */
static void write_event_file(struct input input)
{
    FILE *file = fopen(path_of("main.events"), "we");

    REQUIRE(file && event_file_write_header(fileno(file), take_number(&input, 4)) == 0);
    while (input.size) {
        struct logged_event event = { .word_count = EVENT_WORDS + take_byte(&input) %
                                                                      (EVENT_WORDS_MAX - EVENT_WORDS + 1U) };
        const struct input head = take_part(&input, offsetof(struct logged_event, word_count));

        memcpy(&event, head.bytes, head.size);
        for (uint32_t i = 0; i < event.word_count; i++)
            event.words[i] = take_number(&input, 4);
        REQUIRE(event_file_write(fileno(file), &event) == 0);
    }
    fclose(file);
}

static void check_events(struct event_log *log)
{
    const struct logged_event *event;

    for (unsigned count = 0; (event = event_log_unpublished(log)); count++) {
        REQUIRE(count < EVENT_LOG_CAPACITY);
        require_json(event_json(event));
        event_log_published(log, event->id);
    }
}

/* Status pages and replies, where a reply has the tag that the daemon waits for. */
static void run_replies(struct battery *battery, struct input input)
{
    struct peer *peer = peer_of(battery);
    const uint64_t now_ms = clock_now_ms();

    while (input.size) {
        struct can_msg msg = take_frame(&input);

        if (msg.id == LINK_ID_REPLY)
            msg.data[1] = peer->exchange.command.tag;
        if (msg.id == LINK_ID_REPLY && msg.data[0] == LINK_SETTING && !get_le16(msg.data + 2))
            put_le32(msg.data + 4, remote_settings_checksum(&peer->exchange.settings));
        pack_model_receive(battery->model, &msg, now_ms);
        controller_talker.receive(peer, battery, &msg, now_ms);
        remote_receive(battery, &msg, 1, now_ms);
    }
    event_log_settle(battery->events);
    battery_refresh(battery, now_ms);
    require_json(battery_status_json(battery, now_ms));
}

static void run(struct input input)
{
    const uint8_t kind = take_byte(&input);
    struct service service;

    empty_folder();
    if (kind == KIND_JSON_FILES)
        write_json_files(input);
    if (kind == KIND_EVENT_FILE)
        write_event_file(input);
    start(&service);
    if (kind == KIND_JSON_FILES)
        check_json_files(service.batteries[0]);
    else if (kind == KIND_COMMAND)
        run_command(service.batteries[0], input);
    else if (kind == KIND_REPLIES)
        run_replies(service.batteries[0], input);
    else if (kind != KIND_EVENT_FILE)
        run_request(&service, input);
    check_events(service.batteries[0]->events);
    stop(&service);
}

static void seed_reply(struct seeds *seeds, uint8_t code, unsigned key, int32_t value)
{
    const struct can_msg msg =
        link_encode(LINK_ID_REPLY, (struct link_message){ code, 0, (uint16_t)key, value });

    seed_frame(seeds, &msg);
}

/* The daemon passes over the replies that do not fit what it has asked, so each round has every kind. */
static void seed_replies(struct seeds *seeds)
{
    const struct link_status status = { .link_version = LINK_VERSION, .unique_id = 7, .last_event = 2 };

    seed_next(seeds);
    seed_number(seeds, KIND_REPLIES, 1);
    for (unsigned page = 0; page < PAGE_COUNT; page++) {
        const struct can_msg msg = link_encode_page(&status, page);

        seed_frame(seeds, &msg);
    }
    for (int32_t round = 1; round <= 4; round++) {
        seed_reply(seeds, LINK_RESULT, REFUSAL_NONE, 0);
        seed_reply(seeds, LINK_SETTING, SETTING(charge_max_ma)->id, 10000 * round);
        seed_reply(seeds, LINK_SETTING, 0, 0);
        for (unsigned word = 0; word <= EVENT_WORDS; word++)
            seed_reply(seeds, LINK_EVENT_WORD, (EVENT_WORDS + 1) << 8 | word, round);
    }
}

static void seed(struct seeds *seeds)
{
    static const char *const texts[] = {
        "r{\"version\":1,\"request\":\"status\",\"pack\":\"main\"}",
        "r{\"version\":1,\"request\":\"set\",\"words\":[\"main\",\"charge_max_a=12\",\"mode\",\"=\",\"ev\"]}",
        "r{\"version\":1,\"request\":\"get\",\"words\":[\"mode\",\"\\u00e9\\u001b\"]}",
        "r{\"version\":1,\"request\":\"events\",\"count\":5}",
        "m{\"command\":\"charge_max_a\",\"value\":12.5,\"expires_s\":60,\"id\":\"a\"}",
        "m{\"command\":\"storage\",\"value\":true}",
        "j{\"version\":1,\"custom_name\":\"Shed\",\"charged_wh\":12.5,\"discharged_wh\":3}",
        "j{\"version\":1,\"stop\":{\"value\":1,\"local\":true,\"left_s\":60,\"end_utc_s\":1800000000}}",
        "j{\"version\":1,\"readings\":{\"voltage_v\":true},\"serial\":\"a\",\"modules\":[[1,1,2,1]]}",
    };

    for (size_t i = 0; i < ARRAY_SIZE(texts); i++) {
        seed_next(seeds);
        seed_text(seeds, texts[i]);
    }
    for (uint32_t kind = 0; kind < EVENT_KIND_COUNT; kind++) {
        const uint32_t numbers[] = { 1000, 400, 2000, 400,       kind == EVENT_LOST ? UINT32_MAX : 1, 7, 1, 0,
                                     kind, 1,   1,    1800000000 };

        seed_next(seeds);
        seed_number(seeds, KIND_EVENT_FILE, 1);
        seed_number(seeds, 0, 4);
        seed_number(seeds, kind == EVENT_TRIP ? 2 * EVENT_SAMPLE_WORDS : 0, 1);
        for (size_t i = 0; i < ARRAY_SIZE(numbers); i++)
            seed_number(seeds, numbers[i], 4);
    }
    seed_replies(seeds);
    dictionary_add_words(seeds,
                         "reload why reset-fault reset_fault start soc_ceiling_percent null 1e999 \\u0000");
    dictionary_add_settings(seeds);
}

const struct target daemon_target = { "daemon", prepare, seed, run };
