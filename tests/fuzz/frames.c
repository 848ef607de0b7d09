/* Any frames, in any order and at any pace, into the daemon's model and out as JSON and as words. */
#include "daemon/controller/why.h"
#include "daemon/pack/json.h"
#include "tests/fuzz/rig.h"

#define TIMEOUT_MS 5000
#define EXTMODULE_BASE_ID 0x400
#define SEED_FRAMES_MAX 140

static struct pack_options take_options(struct input *input)
{
    const uint8_t flags = take_byte(input);
    struct pack_options options = { .timeout_ms = flags & 1 ? 0 : TIMEOUT_MS,
                                    .gateway_half_scale = flags & 2,
                                    .gateway_layout = (enum gateway_layout)(flags >> 2 & 3),
                                    .extmodule_base_id = flags & 16 ? 0 : EXTMODULE_BASE_ID };

    options.inverter.dialect = take_byte(input) % DIALECT_COUNT;
    options.inverter.current_sign = take_byte(input) % 3;
    options.inverter.voltage_scale = take_byte(input) % 3;
    options.cells_per_module = take_byte(input) % (GATEWAY_CELLS + 1);
    options.strings = take_byte(input) % 32;
    return options;
}

static void require_publishable(const struct pack_model *model, uint64_t now_ms, struct event_log *events)
{
    struct pack_snapshot state;
    struct pack_modules modules;

    pack_model_read(model, now_ms, &state, &modules);
    REQUIRE(state.next_expiry_ms > now_ms); /* or the daemon would spin */
    REQUIRE(modules.count <= PACK_MODULES_MAX);
    require_json(pack_state_json(&state));
    require_json(pack_modules_json(&modules));
    require_json(why_json(&(struct why_facts){ .state = &state, .events = events }));
}

/* Whatever came before, silence ends as offline, with no current allowed and no old reading. */
static void require_expiry(const struct pack_model *model, uint64_t now_ms)
{
    struct pack_snapshot state;
    const int32_t *number = state.values.number;

    pack_model_read(model, now_ms + 3600000, &state, NULL);
    REQUIRE(!state.values.online);
    REQUIRE(number[READING_CHARGE_CURRENT_LIMIT_MA] == 0 && number[READING_DISCHARGE_CURRENT_LIMIT_MA] == 0);
    REQUIRE(!known(number[READING_VOLTAGE_MV]) && !known(number[READING_CURRENT_MA]));
    REQUIRE(!known(number[READING_CELL_MIN_MV]) && !known(number[READING_CHARGE_VOLTAGE_LIMIT_MV]));
}

static struct event_log *no_events;

static void run(struct input input)
{
    const struct pack_options options = take_options(&input);
    uint64_t now_ms = 1000;
    struct pack_model *model = pack_model_new(&options, now_ms);

    REQUIRE(model);
    while (input.size) {
        const uint8_t pause = take_byte(&input);
        const struct can_msg msg = take_frame(&input);

        now_ms += (uint64_t)pause * pause;
        pack_model_receive(model, &msg, now_ms);
    }
    require_publishable(model, now_ms, no_events);
    if (options.timeout_ms)
        require_expiry(model, now_ms);
    pack_model_free(model);
}

static void prepare(void)
{
    no_events = event_log_open("/nonexistent", "main");
    REQUIRE(no_events);
}

struct recording {
    struct seeds *seeds;
    uint32_t first_id, last_id;
    unsigned count;
};

static void record(void *context, unsigned port, unsigned sender, const struct can_msg *msg)
{
    struct recording *recording = context;

    (void)port;
    if (sender != NODE_CONTROLLER || msg->id < recording->first_id || msg->id > recording->last_id ||
        recording->count++ >= SEED_FRAMES_MAX)
        return;
    seed_number(recording->seeds, 0, 1);
    seed_frame(recording->seeds, msg);
}

static void seed_from_rig(struct recording recording, unsigned number)
{
    struct rig *rig = rig_restore(number);

    seed_next(recording.seeds);
    seed_number(recording.seeds, 0, 4);
    seed_number(recording.seeds, 0, 2);
    rig->simulation.listener = record;
    rig->simulation.listener_context = &recording;
    rig_command(rig, (struct link_message){ .code = LINK_IDENTIFY });
    rig_run(rig, 1100);
    rig->simulation.listener_context = NULL;
}

/* What our own controller sends in each protocol: the inverter's frames, and then the others too. */
static void seed(struct seeds *seeds)
{
    static const unsigned inverter_rigs[] = { 0, 4, 5, 6 };

    rigs_prepare(9);
    for (size_t i = 0; i < ARRAY_SIZE(inverter_rigs); i++)
        seed_from_rig((struct recording){ seeds, 0, 0x597, 0 }, inverter_rigs[i]);
    seed_from_rig((struct recording){ seeds, CAN_MSG_EXTENDED, UINT32_MAX, 0 }, 8);
    seed_from_rig((struct recording){ seeds, LINK_ID_FAULTS, LINK_ID_LAST, 0 }, 0);
    seed_from_rig((struct recording){ seeds, GATEWAY_ID_HEADER, GATEWAY_ID_LAST, 0 }, 0);
    seed_from_rig((struct recording){ seeds, 0, UINT32_MAX, 0 }, 3);
    for (uint16_t id = 0x351; id <= 0x382; id++)
        dictionary_add(seeds, (uint8_t[]){ (uint8_t)id, (uint8_t)(id >> 8), 0, 0, 8 }, 5);
    dictionary_add_words(seeds, "PYLON DY DISCOVER LG LUX SIMP BYD Victron SMA");
}

const struct target frames_target = { "frames", prepare, seed, run };
