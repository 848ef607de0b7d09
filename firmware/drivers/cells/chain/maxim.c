/*
 * Hyundai Kona and Peugeot e-208 modules. One message reads a register of every chip. Addresses can be given
 * only once after power-up, so any lasting trouble powers the ring down and starts again.
 */
#include "firmware/drivers/cells/chain/maxim_chip.h"
#include "firmware/drivers/cells/chain/maxim_link.h"

#define PERIOD_MS 30
#define POWER_DOWN_MS 400
#define BRIDGE_START_MS 3
#define WAKE_MS 100
#define PREAMBLES_END_MS 10
#define SETTLE_MS 2
#define SCAN_MS 15
#define RECOUNT_MS 2000
#define TURN_MS 2000 /* of the odd or the even cells */
#define FAILURES_MAX 8

enum task {
    TASK_OFF,
    TASK_ENABLE,
    TASK_WAKE,
    TASK_AWAIT_RING,
    TASK_HELLO,
    TASK_IDENTIFY,
    TASK_SETUP,
    TASK_SETUP_CHANNELS,
    TASK_INHIBIT,
    TASK_SELECT,
    TASK_SCAN,
    TASK_AWAIT_SCAN,
    TASK_RELEASE,
    TASK_CHECK,
    TASK_RESULTS,
    TASK_BLEED,
    TASK_ARM
};

static uint16_t channels_value(const struct device *device, const struct chain *chain)
{
    return (uint16_t)(maxim_cell_channels(device->settings) | maxim_maps[chain->variant].other_channels);
}

static void give_up(struct device *device, struct chain *chain)
{
    chain->status = CHAIN_ERROR;
    chain->found = 0;
    chain_go(device, chain, TASK_OFF, 0);
}

static void end_scan(struct device *device, struct chain *chain, bool settled)
{
    chain_running(chain, settled);
    chain_go(device, chain, TASK_INHIBIT, 0);
    chain_pause(chain, chain->scan_ms, PERIOD_MS);
    if (chain->found < chain->wanted && device->now_ms - chain->counted_ms >= RECOUNT_MS)
        give_up(device, chain);
}

/* Neighbours must not be bled together, so odd and even cells take turns. False if all is as wanted. */
static bool send_bleed(struct device *device, struct chain *chain)
{
    const unsigned count = (unsigned)min32(chain->found, chain->wanted);

    if (period_due(&chain->rearmed_ms, device->now_ms, TURN_MS)) {
        chain->turn = !chain->turn;
        chain_renew_bleeding(chain);
    }
    for (unsigned chip = 0; chip < count; chip++) {
        unsigned wanted = chain_bleed_wanted(device, chain, chip);

        if (wanted & wanted >> 1)
            wanted &= 0x555U << chain->turn;
        chain->unsure[chip] |= (uint16_t)(wanted ^ chain->told[chip]);
        if (chain->unsure[chip]) {
            chain->module = (uint8_t)chip;
            maxim_write(chain, chip, maxim_maps[chain->variant].switches, (uint16_t)wanted, device->now_ms);
            return true;
        }
    }
    return false;
}

static void take_count(struct device *device, struct chain *chain)
{
    const unsigned count = maxim_chips_counted(chain);

    chain->has_extra = count > chain->wanted;
    chain->counted_ms = device->now_ms;
    if (count == 0 || count > CHAIN_MODULES_MAX) {
        give_up(device, chain);
        return;
    }
    chain->found = (uint8_t)count;
    chain_go(device, chain, TASK_IDENTIFY, 0);
}

static void take_identity(struct device *device, struct chain *chain)
{
    const enum maxim_variant variant = maxim_variant_of(maxim_value(chain, 0));

    chain->foreign = variant == MAXIM_UNKNOWN;
    for (unsigned chip = 1; chip < chain->found; chip++)
        chain->foreign = chain->foreign || maxim_variant_of(maxim_value(chain, chip)) != variant;
    if (chain->foreign) {
        give_up(device, chain);
        return;
    }
    chain->variant = (uint8_t)variant;
    chain->status = CHAIN_CONFIG;
    chain_set_inputs(device, chain, maxim_usual_inputs(device->settings, chain));
    chain_go(device, chain, TASK_SETUP, 0);
}

static void finish(struct device *device, struct chain *chain)
{
    const struct maxim_map *map = &maxim_maps[chain->variant];

    switch (chain->task) {
    case TASK_HELLO:
        take_count(device, chain);
        return;
    case TASK_IDENTIFY:
        take_identity(device, chain);
        return;
    case TASK_SETUP:
        if (map->setup[++chain->step].to_register)
            return;
        break;
    case TASK_SETUP_CHANNELS:
        if (chain->variant == MAXIM_OLD && chain->step++ == 0)
            return;
        break;
    case TASK_AWAIT_SCAN:
        if (maxim_all_have(chain, MAXIM_SCAN_DONE, MAXIM_SCAN_DONE))
            break;
        if (device->now_ms - chain->scan_ms > SCAN_MS)
            give_up(device, chain);
        return;
    case TASK_CHECK:
        /* A chip that has reset measures nothing. */
        if (maxim_all_have(chain, 0xFFFF, channels_value(device, chain)))
            break;
        give_up(device, chain);
        return;
    case TASK_RESULTS:
        for (unsigned chip = 0; chip < chain->found && chip < chain->wanted; chip++)
            maxim_put_result(device, chain, chip, chain->request[1], maxim_value(chain, chip));
        if (++chain->step < MODULE_CELLS_MAX + 2 + map->inputs)
            return;
        break;
    case TASK_BLEED:
        chain->told[chain->module] = (uint16_t)(chain->request[2] | chain->request[3] << 8);
        chain->unsure[chain->module] = 0;
        chain->rearm = chain->rearm || chain->told[chain->module];
        if (device->now_ms - chain->scan_ms < PERIOD_MS - 2)
            return;
        chain->unsettled = true;
        break;
    case TASK_ARM:
        chain->rearm = map->arm[++chain->step].to_register != 0;
        return;
    default:
        break;
    }
    chain_go(device, chain, chain->task + 1U, 0);
}

static void power_up(struct device *device, struct chain *chain)
{
    if (chain->task == TASK_OFF) {
        chain_enable(chain, false);
        for (unsigned chip = 0; chip < chain->wanted; chip++)
            chain->told[chip] = chain->unsure[chip] = 0;
        chain->failures = 0;
        chain_go(device, chain, TASK_ENABLE, POWER_DOWN_MS);
    } else if (chain->task == TASK_ENABLE) {
        hal_spi_start(chain_bus(chain), 4000000, 0, false);
        chain_enable(chain, true);
        chain_go(device, chain, TASK_WAKE, BRIDGE_START_MS);
    } else if (chain->task == TASK_WAKE) {
        maxim_wake(chain);
        chain_go(device, chain, TASK_AWAIT_RING, 0);
    } else if (maxim_woken(chain)) {
        maxim_end_waking(chain);
        chain_go(device, chain, TASK_HELLO, PREAMBLES_END_MS);
    } else if (device->now_ms - chain->pause_from_ms > WAKE_MS) {
        give_up(device, chain);
    }
}

/* False if the task has nothing to send. */
static bool send(struct device *device, struct chain *chain)
{
    const struct maxim_map *map = &maxim_maps[chain->variant];
    const uint32_t now_ms = device->now_ms;
    const bool old = chain->variant == MAXIM_OLD;
    struct maxim_write write = { 0 };

    switch (chain->task) {
    case TASK_HELLO:
        maxim_hello(chain, now_ms);
        return true;
    case TASK_IDENTIFY:
    case TASK_AWAIT_SCAN:
    case TASK_CHECK:
        maxim_read_all(chain,
                       chain->task == TASK_IDENTIFY ? 0
                       : chain->task == TASK_CHECK  ? map->channels
                                                    : map->scan,
                       now_ms);
        return true;
    case TASK_RESULTS:
        while (!maxim_result_register(device, chain))
            chain->step++;
        maxim_read_all(chain, maxim_result_register(device, chain), now_ms);
        return true;
    case TASK_BLEED:
        chain->unsettled = false;
        return send_bleed(device, chain);
    case TASK_SETUP:
        write = map->setup[chain->step];
        break;
    case TASK_SETUP_CHANNELS:
        write = (struct maxim_write){ map->channels, channels_value(device, chain) };
        if (chain->step > 0)
            write =
                (struct maxim_write){ MAXIM_OLD_TOP_CELL,
                                      (uint16_t)(32 - __builtin_clz(maxim_cell_channels(device->settings))) };
        break;
    case TASK_INHIBIT:
        chain->scan_ms = now_ms;
        chain->scans++;
        /* The newer chips pause their bleeding by themselves. */
        write = (struct maxim_write){ old ? MAXIM_OLD_CONFIG : 0, MAXIM_OLD_BLEED_INHIBIT };
        break;
    case TASK_SELECT:
        if (maxim_has_multiplexer(device->settings, chain))
            write = (struct maxim_write){ MAXIM_OLD_GPIO, (uint16_t)(0x7001 + chain->scans % 2) };
        break;
    case TASK_SCAN:
        if (now_ms - chain->scan_ms < SETTLE_MS)
            return true;
        write = (struct maxim_write){ map->scan, map->scan_start };
        break;
    case TASK_RELEASE:
        write = (struct maxim_write){ old ? MAXIM_OLD_CONFIG : 0, 0 };
        break;
    default:
        if (chain->rearm)
            write = map->arm[chain->step];
    }
    if (write.to_register)
        maxim_write_all(chain, write.to_register, write.value, now_ms);
    return write.to_register != 0;
}

static void maxim_step(struct device *device, struct chain *chain)
{
    if (chain->waiting) {
        const enum maxim_result result = maxim_collect(chain, device->now_ms);

        if (result == MAXIM_BUSY)
            return;
        if (result == MAXIM_DAMAGED)
            sighting_note(&chain->damaged, device, chain->first);
        chain->failures = result == MAXIM_DONE ? 0 : (uint8_t)(chain->failures + 1);
        if (result == MAXIM_DONE)
            finish(device, chain);
        else if (chain->failures >= FAILURES_MAX || chain->task == TASK_HELLO)
            give_up(device, chain);
    }
    if (chain->task < TASK_HELLO) {
        power_up(device, chain);
        return;
    }
    while (!send(device, chain)) {
        if (chain->task == TASK_ARM) {
            end_scan(device, chain, !chain->unsettled);
            return;
        }
        chain_go(device, chain, chain->task + 1U, 0);
    }
}

const struct chain_protocol maxim_protocol = {
    .modules_max = CHAIN_MODULES_MAX,
    .cells = MODULE_CELLS_MAX,
    .period_ms = PERIOD_MS,
    .timeout_ms = 1000,
    .settle_ms = 300,
    .step = maxim_step,
};
