/* Link commands, settings transactions and any other frame, into the whole firmware. */
#include "tests/fuzz/rig.h"

enum step {
    STEP_FRAME,
    STEP_COMMAND,
    STEP_TRANSACTION,
    STEP_WAIT,
    STEP_INPUT,
    STEP_POWER_CYCLE,
    STEP_COUNT
};

/* Mostly within its range, and often at its ends, since the rest is refused at once. */
static int32_t take_value(struct input *input, const struct setting *setting)
{
    const uint8_t kind = take_byte(input) % 5;
    const uint32_t number = take_number(input, 4);
    const int64_t within = setting->min + number % ((int64_t)setting->max - setting->min + 1);
    const int32_t values[] = { (int32_t)within, setting->min, setting->max, UNKNOWN, (int32_t)number };

    return values[kind];
}

/* With the right checksum. Requires that it is applied wholly or not at all. */
static void transact(struct rig *rig, struct input *input, unsigned count)
{
    struct settings wanted;

    while (rig->controller->link.queued && rig_run(rig, CYCLE_MS))
        ;
    rig_run(rig, CYCLE_MS);
    const struct settings before = wanted = rig->controller->stored;

    rig_command(rig, (struct link_message){ LINK_BEGIN, 1, LINK_VERSION, 0 });
    for (unsigned i = 0; i < count; i++) {
        const struct setting *setting = &setting_table[take_number(input, 2) % SETTING_COUNT];
        const int32_t value = take_value(input, setting);

        setting_put(&wanted, setting, value);
        rig_command(rig, (struct link_message){ LINK_STAGE, 2, setting->id, value });
        rig_run(rig, CYCLE_MS);
    }
    rig_command(rig, (struct link_message){ LINK_COMMIT, 3, 0, (int32_t)link_settings_checksum(&wanted) });
    const uint32_t boot_count = rig->controller->boot_count;

    rig_run(rig, 3 * CYCLE_MS);
    REQUIRE(memcmp(&rig->controller->stored, &wanted, sizeof wanted) == 0 ||
            memcmp(&rig->controller->stored, &before, sizeof before) == 0 ||
            rig->controller->boot_count != boot_count || rig->controller->restart.wanted);
}

static void take_step(struct rig *rig, struct input *input)
{
    const enum step step = take_byte(input) % STEP_COUNT;
    const uint8_t detail = take_byte(input);

    if (step == STEP_FRAME) {
        const struct can_msg msg = take_frame(input);

        rig_send(rig, detail, &msg);
    } else if (step == STEP_COMMAND) {
        const uint16_t key = (uint16_t)take_number(input, 2);

        rig_command(rig, (struct link_message){ detail, 0, key, (int32_t)take_number(input, 4) });
    } else if (step == STEP_TRANSACTION) {
        transact(rig, input, 1 + detail % 6);
    } else if (step == STEP_WAIT) {
        rig_run(rig, detail * 2U);
    } else if (step == STEP_INPUT) {
        model_input_set(rig->simulation.remote, (enum input_role)(detail / 2 % INPUT_ROLE_COUNT), detail & 1);
    } else {
        rig_power_cycle(rig);
    }
}

static void run(struct input input)
{
    struct rig *rig = rig_restore(take_byte(&input));

    for (unsigned steps = 0; input.size && steps < 100; steps++) {
        take_step(rig, &input);
        if (!rig_run(rig, CYCLE_MS))
            break;
    }
    rig_run(rig, 3 * CYCLE_MS);
}

static void prepare(void)
{
    rigs_prepare(RIG_BASIC_COUNT);
}

static void seed_start(struct seeds *seeds, unsigned rig, enum step step, unsigned detail)
{
    seed_next(seeds);
    seed_number(seeds, rig | step << 8 | detail << 16, 3);
}

static void seed(struct seeds *seeds)
{
    static const struct can_msg frames[] = {
        { 0x598, 3, { 2, 1, 2 } }, { 0x598, 2, { 1, 1 } }, { 0x309, 1, { 1 } }, { 0x305, 8, { 0 } }
    };

    for (unsigned code = LINK_IDENTIFY; code < LINK_REQUEST + LINK_REQUEST_COUNT; code++) {
        seed_start(seeds, code, STEP_COMMAND, code);
        seed_number(seeds, 1, 2);
        seed_number(seeds, code == LINK_RESTART ? hal_unique_id() : 1, 4);
    }
    for (unsigned i = 0; i < RIG_BASIC_COUNT * ARRAY_SIZE(frames); i++) {
        seed_start(seeds, i, STEP_FRAME, 0);
        seed_frame(seeds, &frames[i / RIG_BASIC_COUNT]);
    }
    /* After a power cycle the pack is disconnected, and so any setting may change. */
    for (unsigned row = 0; row < SETTING_COUNT; row += 3) {
        seed_start(seeds, row, STEP_POWER_CYCLE, 0);
        seed_number(seeds, STEP_TRANSACTION | row << 16, 4);
        seed_number(seeds, 2, 1);
        seed_number(seeds, 1, 4);
    }
}

const struct target link_target = { "link", prepare, seed, run };
