/* Whatever is typed at the console, into the whole firmware. */
#include "tests/fuzz/rig.h"

#define PAUSE 0xFF /* in the input: nothing is typed for a while */

/* Backspace, tab and the ends of lines are the only control codes that it may send. */
static void require_plain(void *context, const uint8_t *bytes, size_t count)
{
    (void)context;
    for (size_t i = 0; i < count; i++)
        REQUIRE((bytes[i] >= ' ' && bytes[i] <= '~') || bytes[i] == '\r' || bytes[i] == '\n' ||
                bytes[i] == '\b' || bytes[i] == '\t');
}

static void run(struct input input)
{
    const uint8_t start = take_byte(&input);
    struct rig *rig = rig_restore(start);
    struct world *world = rig->simulation.world;

    if (start & 8)
        flash_fill(world, STORE_SETTINGS, false);
    if (start & 12)
        rig_power_cycle(rig);
    world->console.sink = require_plain;
    while (input.size) {
        const uint8_t *pause = memchr(input.bytes, PAUSE, input.size);
        const struct input part = take_part(&input, pause ? (size_t)(pause - input.bytes) : input.size);

        take_byte(&input);
        console_line_type(world, part.bytes, part.size);
        while (world->serial[SERIAL_CONSOLE].to_controller.count && rig_run(rig, CYCLE_MS))
            ;
        rig_run(rig, pause ? 200 : 50);
    }
}

static void prepare(void)
{
    rigs_prepare(RIG_BASIC_COUNT);
}

static void seed(struct seeds *seeds)
{
    static const char *const menus[] = {
        "sb1 4150\rq", "sp1 vw\r2 4\r8 ess\r",
        "sbfyes\r",    "sa4 900\r",
        "se5 elcon\r", "sc1c\xFF",
        "sk3 100\r",   "si2 500\r",
        "sd1247",      "sd3yes\r",
        "sfR\xFF",     "slconfig cell\r",
    };
    static const char *const lines[] = {
        "help\r",
        "set charge_max_a 12.5 cell_charge_mv 4000\r",
        "reset\ryes\r",
        "time 2024-02-29T23:59:59\rtime\r",
        "status\rgraph\rCSV\r",
        "reset-fault\rmenu\rq\xFF",
        "reboot\r\xFF",
    };

    for (unsigned i = 0; i < 2 * ARRAY_SIZE(menus); i++) {
        seed_next(seeds);
        seed_number(seeds, i % 2 ? 6 + i % 4 * 2 : 0, 1);
        seed_text(seeds, menus[i / 2]);
    }
    for (unsigned i = 0; i < 2 * ARRAY_SIZE(lines); i++) {
        seed_next(seeds);
        seed_number(seeds, i % 2 ? 5 : 1, 1);
        seed_text(seeds, lines[i / 2]);
    }
    dictionary_add_settings(seeds);
}

const struct target console_target = { "console", prepare, seed, run };
