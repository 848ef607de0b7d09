#include "firmware/sim/logs/replay.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "common/host/can_log.h"
#include "common/host/text_file.h"
#include "firmware/core/summary.h"
#include "firmware/drivers/device.h"
#include "firmware/sim/logs/replay_print.h"
#include "firmware/sim/native/hal.h"
#include "firmware/sim/plant/state.h"

#define GAP_MAX_MS 60000 /* longer than any module's time-out */
#define REPLY_BYTES_MAX 256

struct replay {
    const char *path;
    struct world *world;
    struct native_chip chip;
    const struct driver *driver;
    struct bus_claim claim;
    struct device device;
    uint64_t modules; /* whose readings come from the log */
    uint64_t used;    /* frames or replies that the driver could use */
    uint64_t faults;
    uint16_t places[FAULT_COUNT];
    struct decisions decisions;
    struct measurements measurements;
};

static void note_fault(struct replay *replay, enum fault_id id, uint16_t place)
{
    if (!(replay->faults & FAULT_BIT(id)))
        replay->places[id] = place;
    replay->faults |= FAULT_BIT(id);
}

static void cycle(struct replay *replay)
{
    struct measurements *measurements = &replay->measurements;
    struct summary pack;

    measurements->raised = 0;
    if (replay->driver->read)
        replay->driver->read(&replay->device);
    summarise(replay->device.settings, measurements, &pack);
    for (enum fault_id id = 0; id < FAULT_COUNT; id++)
        if (measurements->raised & FAULT_BIT(id))
            note_fault(replay, id, measurements->raised_places[id]);
    if (pack.open_wire)
        note_fault(replay, FAULT_SENSE_WIRE_OPEN, pack.open_wire);
    if (pack.broken_sensor)
        note_fault(replay, FAULT_TEMPERATURE_SENSOR, pack.broken_sensor);
    if (replay->driver->write)
        replay->driver->write(&replay->device);
}

/* Readings never expire here: a log may be slower than the driver's own requests would have made it. */
static void pass_time(struct replay *replay, uint64_t duration_ms)
{
    while (duration_ms--) {
        world_advance(replay->world, world_now_us(replay->world) + 1000);
        replay->device.now_ms++;
        if (replay->driver->poll)
            replay->driver->poll(&replay->device);
        if (replay->device.now_ms % CYCLE_MS == 0)
            cycle(replay);
    }
}

static bool claimed(const struct bus_claim *claim, uint32_t id)
{
    for (const struct id_range *range = claim->ids; range < claim->ids + BUS_CLAIM_RANGES; range++)
        if (range->last && id >= range->first && id <= range->last)
            return true;
    return false;
}

static int replay_frames(struct replay *replay)
{
    struct can_log *log = NULL;
    struct can_log_frame frame;
    uint64_t last_ms = UINT64_MAX;
    int result = can_log_open(replay->path, &log);

    replay->modules = UINT64_MAX;
    while (result >= 0 && (result = can_log_read(log, &frame)) > 0) {
        const uint64_t time_ms = frame.time_us / 1000;
        const uint64_t gap_ms = frame.timed && time_ms >= last_ms ? time_ms - last_ms : 1;

        pass_time(replay, gap_ms < GAP_MAX_MS ? gap_ms : GAP_MAX_MS);
        last_ms = time_ms;
        if (claimed(&replay->claim, frame.msg.id)) {
            replay->driver->receive(&replay->device, &frame.msg);
            replay->used++;
        }
    }
    if (log && can_log_counts(log)->unreadable && replay->used)
        fprintf(
            stderr, "%s:%" PRIu64 ": this line and %" PRIu64 " more are no CAN frames, and were skipped\n",
            replay->path, can_log_counts(log)->first_unreadable_line, can_log_counts(log)->unreadable - 1);
    can_log_close(log);
    return result;
}

static size_t parse_reply(const char *line, uint8_t bytes[REPLY_BYTES_MAX])
{
    const char *next = strstr(line, "Reply:");
    size_t count = 0;

    for (next = next ? next + strlen("Reply:") : ""; count < REPLY_BYTES_MAX; count++) {
        char *end;
        const unsigned long value = strtoul(next, &end, 16);

        if (end == next || value > UINT8_MAX)
            break;
        bytes[count] = (uint8_t)value;
        next = end;
    }
    return count;
}

/* A serial chain must be talked to, so its model does that, and answers with the recorded readings. */
static int replay_transcript(struct replay *replay, struct model *chain)
{
    const struct module_timing *timing = &replay->measurements.timing;
    struct text_file *file = NULL;
    struct text_line line;
    int result = text_file_open(replay->path, &file);

    while (result >= 0 && (result = text_file_read_line(file, &line)) > 0) {
        uint8_t bytes[REPLY_BYTES_MAX];
        const size_t count = parse_reply(line.text, bytes);
        const int module = count ? chain->type->recorded(chain, bytes, count) : -1;

        if (module >= 0) {
            replay->modules |= UINT64_C(1) << module;
            replay->used++;
            pass_time(replay, 4 * timing->period_ms);
        }
    }
    text_file_close(file);
    return result;
}

static int feed(struct replay *replay, struct model *chain)
{
    int result;

    measurements_start(&replay->measurements);
    native_hal_use(&replay->chip);
    if (!chain)
        hal_can_start(replay->claim.port, replay->claim.kbps ? replay->claim.kbps : 500);
    if (replay->driver->start)
        replay->driver->start(&replay->device);
    if (chain)
        pass_time(replay, replay->measurements.timing.start_ms);
    result = chain ? replay_transcript(replay, chain) : replay_frames(replay);
    if (result < 0 || !replay->used) {
        fprintf(stderr, "%s: %s\n", replay->path,
                result < 0 ? strerror(-result) : "there is no traffic of these modules in it");
        return 1;
    }
    cycle(replay);
    replay_print(&replay->measurements, replay->modules, replay->faults, replay->places);
    return replay->world->error_count ? 1 : 0;
}

static int start_and_feed(struct replay *replay, struct sim_config *config)
{
    struct world *world = replay->world;
    struct model *chain = NULL;

    if (replay->claim.setting && replay->driver->receive)
        return feed(replay, NULL);
    model_add(world, &plant_model, NULL);
    cell_models_add(world, world->settings);
    if (!world_start_models(world))
        return 2;
    for (unsigned i = 0; i < world->model_count; i++)
        if (world->slots[i].model.type->recorded)
            chain = &world->slots[i].model;
    if (chain)
        return feed(replay, chain);
    ini_error(&config->file, 0, "--replay knows no log format for modules = %s",
              choice_name(SETTING(modules)->choices, world->settings->modules));
    return 2;
}

/* Only the modules matter, so the rest of the settings need suit no board. This one has every bus. */
static struct refusal choose_driver(struct replay *replay, struct sim_config *config)
{
    const struct refusal refusal = settings_check(&config->stored, &config->built);

    config->board = &board_nucleo_f446;
    if (refusal.reason)
        return refusal;
    replay->driver = cell_driver_for(&config->built, config->board);
    if (!replay->driver)
        return refuse(REFUSAL_BOARD_LACKS, SETTING(modules), NULL);
    return replay->driver->check ? replay->driver->check(&config->built, config->board, &replay->claim)
                                 : ACCEPTED;
}

int replay_run(struct sim_config *config, const char *pack, const char *path)
{
    struct replay replay = { .path = path };
    const struct refusal refusal = choose_driver(&replay, config);
    int status = 1;

    if (refusal.reason) {
        sim_config_refuse(config, refusal, pack);
        return 2;
    }
    replay.world = replay.chip.world = world_create(config, &(struct trace){ 0 });
    replay.device = (struct device){ .state = calloc(1, replay.driver->state_size + 1U),
                                     .settings = &config->built,
                                     .board = config->board,
                                     .measurements = &replay.measurements,
                                     .decisions = &replay.decisions,
                                     .can_port = replay.claim.port };
    if (replay.world && replay.device.state)
        status = start_and_feed(&replay, config);
    else
        perror("packgate-sim");
    free(replay.device.state);
    world_destroy(replay.world);
    return status;
}
