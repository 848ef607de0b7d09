/*
 * Porsche Taycan modules. Each chip has a switch to the next, so they are counted one by one. Counting passes
 * over chips that still have their number, so it also repairs a chain in which one has reset.
 */
#include "common/bytes.h"
#include "firmware/drivers/cells/chain/tpl_link.h"

#define CELLS 6
#define PERIOD_MS 20
#define WAKE_ALL_MS 14
#define WAKE_MS 3
#define RESET_MS 6
#define CONVERT_MS 2
#define RECOUNT_MS 150
#define MISSES_MAX 3
#define ASSIGN_ATTEMPTS 2
#define REARM_MS 30000

#define USUAL_INPUTS 0x0C
#define THERMISTOR_OHM 10080
#define THERMISTOR_BETA_K 3930

enum tpl_register {
    REG_INIT = 0x01,
    REG_SYS_CFG1 = 0x03,
    REG_ADC_CFG = 0x06,
    REG_BLEED1 = 0x0C,
    REG_STACK = 0x32,
    REG_CELL1 = 0x40,  /* the others are below it */
    REG_INPUT0 = 0x47, /* likewise */
    REG_CHIP = 0x48
};

#define SWITCH_CLOSED 0x0010
#define SOFT_RESET 0x0010
#define BLEED_ALLOWED 0x9181 /* as after a reset, with the drivers on but paused during conversions */
#define CONVERT_16_BITS 0x0C3F
#define BLEED_ONE_MINUTE 0x0201

enum task {
    TASK_OFF,
    TASK_ENABLE,
    TASK_WAKE_ALL,
    TASK_RESET,
    TASK_ASK,  /* has the next chip its number? */
    TASK_WAKE, /* if not, it may be asleep */
    TASK_PROBE,
    TASK_ASSIGN,
    TASK_PASS_ON,
    TASK_TERMINATE,
    TASK_CONFIGURE,
    TASK_CONVERT,
    TASK_READ,
    TASK_BLEED
};

static unsigned tag_of(const struct chain *chain)
{
    return 8 + chain->scans % 8U; /* never 0, which a chip has after a reset */
}

static bool put_results(struct device *device, struct chain *chain, unsigned module)
{
    const unsigned tag = tag_of(chain);
    const int32_t stack = tpl_result_of(chain, REG_STACK, tag), chip = tpl_result_of(chain, REG_CHIP, tag);

    /* The tags come round again, and so would the last results of a chip that has stopped converting. */
    if (!known(stack) || tag == chain->tags[module])
        return false;
    chain->tags[module] = (uint8_t)tag;
    for (unsigned cell = 0; cell < CELLS; cell++) {
        const int32_t raw = tpl_result_of(chain, REG_CELL1 - cell, tag);

        if (known(raw))
            chain_put_cell(device, chain, module, cell, (raw * 5000 + 16384) >> 15);
    }
    for (unsigned input = 0; input < MODULE_SENSORS_MAX; input++) {
        const int32_t raw = tpl_result_of(chain, REG_INPUT0 - input, tag);

        if (known(raw) && chain_note_input(chain, module, input, (unsigned)raw))
            chain_put_sensor(device, chain, module, input,
                             chain_divider_dc(device, (unsigned)raw, THERMISTOR_OHM, THERMISTOR_BETA_K));
    }
    chain_module(device, chain, module)->voltage_mv = (stack * 625 + 128) >> 8;
    chain_module(device, chain, module)->chip_dc =
        (int16_t)(known(chip) ? chip * 32 / 100 - 2731 : CHANNEL_EMPTY);
    return true;
}

static void count_from_start(struct device *device, struct chain *chain, unsigned pause_ms)
{
    chain->module = chain->attempts = 0;
    chain->has_extra = false;
    chain_go(device, chain, TASK_ASK, pause_ms);
}

static void end_scan(struct device *device, struct chain *chain, bool settled)
{
    bool lost = false;

    for (unsigned i = 0; i < chain->found; i++)
        lost = lost || chain->misses[i] >= MISSES_MAX;
    chain_running(chain, settled);
    if ((lost || chain->found < chain->wanted) && device->now_ms - chain->counted_ms >= RECOUNT_MS) {
        count_from_start(device, chain, 0);
        return;
    }
    chain_go(device, chain, TASK_CONVERT, 0);
    chain_pause(chain, chain->scan_ms, PERIOD_MS);
}

/* Each cell has a register and a timer of its own. False if all are as wanted. */
static bool send_bleed(struct device *device, struct chain *chain)
{
    if (period_due(&chain->rearmed_ms, device->now_ms, REARM_MS))
        chain_renew_bleeding(chain);
    for (unsigned module = 0; module < chain->found; module++) {
        const unsigned wanted = chain_bleed_wanted(device, chain, module),
                       wrong = (wanted ^ chain->told[module]) | chain->unsure[module];

        if (wrong && chain->misses[module] == 0) {
            const unsigned cell = (unsigned)__builtin_ctz(wrong);

            chain->module = (uint8_t)module;
            chain->unsure[module] |= (uint16_t)(1U << cell);
            tpl_write(chain, module + 1, (uint8_t)(REG_BLEED1 + cell),
                      wanted >> cell & 1 ? BLEED_ONE_MINUTE : 0, device->now_ms);
            return true;
        }
    }
    return false;
}

static void confirm_bleed(struct chain *chain)
{
    const unsigned module = chain->module, bit = 1U << (chain->request[2] - REG_BLEED1);

    chain->told[module] =
        (uint16_t)(get_be16(chain->request) ? chain->told[module] | bit : chain->told[module] & ~bit);
    chain->unsure[module] &= (uint16_t)~bit;
}

static void finish_counting(struct device *device, struct chain *chain)
{
    chain->found = chain->module;
    chain->counted_ms = device->now_ms;
    if (chain->status == CHAIN_INIT)
        chain->status = CHAIN_CONFIG;
    /* The set-up opens every switch, but no chip confirms that. */
    chain_renew_bleeding(chain);
    for (unsigned i = 0; i < chain->wanted; i++)
        chain->told[i] = chain->misses[i] = 0;
    chain_go(device, chain, chain->found ? TASK_TERMINATE : TASK_CONVERT, 0);
}

static void finish_count_step(struct device *device, struct chain *chain, bool answered)
{
    const bool all_found = chain->module == chain->wanted;

    if (chain->task == TASK_ASK) {
        chain_go(device, chain, answered ? TASK_PASS_ON : TASK_WAKE, 0);
    } else if (chain->task == TASK_ASSIGN) {
        chain_go(device, chain, TASK_ASK, 0);
    } else if (chain->task == TASK_PASS_ON) {
        chain->attempts = 0;
        chain_go(device, chain, ++chain->module < chain->wanted ? TASK_ASK : TASK_WAKE, 0);
    } else if (answered && all_found) {
        chain->has_extra = true;
        finish_counting(device, chain);
    } else if (chain->attempts++ >= ASSIGN_ATTEMPTS) {
        finish_counting(device, chain);
    } else {
        chain_go(device, chain, answered ? TASK_ASSIGN : all_found ? TASK_PROBE : TASK_ASK, 0);
    }
}

static void finish(struct device *device, struct chain *chain, enum tpl_result result)
{
    const unsigned module = chain->module;

    if (result == TPL_DAMAGED && chain->task >= TASK_READ)
        sighting_note(&chain->damaged, device, chain->first + module);
    switch (chain->task) {
    case TASK_RESET:
        count_from_start(device, chain, RESET_MS);
        break;
    case TASK_TERMINATE:
        chain_go(device, chain, TASK_CONFIGURE, 0);
        break;
    case TASK_CONFIGURE:
        if (++chain->step > CELLS)
            chain_go(device, chain, TASK_CONVERT, 0);
        break;
    case TASK_CONVERT:
        chain->module = 0;
        chain_go(device, chain, chain->found ? TASK_READ : TASK_BLEED, 0);
        chain_pause(chain, chain->scan_ms, CONVERT_MS);
        break;
    case TASK_READ:
        if (result == TPL_DONE && put_results(device, chain, module))
            chain->misses[module] = 0;
        else if (chain->misses[module] < MISSES_MAX)
            chain->misses[module]++;
        if (++chain->module == chain->found)
            chain_go(device, chain, TASK_BLEED, 0);
        break;
    case TASK_BLEED:
        if (result == TPL_DONE)
            confirm_bleed(chain);
        if (device->now_ms - chain->scan_ms >= PERIOD_MS)
            end_scan(device, chain, false);
        break;
    default:
        finish_count_step(device, chain, result == TPL_DONE);
    }
}

static void send_setup(struct device *device, struct chain *chain)
{
    const uint32_t now_ms = device->now_ms;
    const unsigned cid = chain->module + 1U;

    switch (chain->task) {
    case TASK_OFF:
        hal_spi_start(chain_bus(chain), 2000000, 1, true);
        chain_set_inputs(device, chain, USUAL_INPUTS);
        chain_go(device, chain, TASK_ENABLE, 2);
        break;
    case TASK_ENABLE:
        chain_enable(chain, true);
        chain_go(device, chain, TASK_WAKE_ALL, 2);
        break;
    case TASK_WAKE_ALL:
        hal_spi_wake(chain_bus(chain));
        chain_go(device, chain, TASK_RESET, WAKE_ALL_MS);
        break;
    case TASK_RESET:
        tpl_write_all(chain, REG_SYS_CFG1, SOFT_RESET, now_ms);
        break;
    case TASK_ASK:
        tpl_read(chain, cid, REG_INIT, 1, now_ms);
        break;
    case TASK_WAKE:
        hal_spi_wake(chain_bus(chain));
        chain_go(device, chain, TASK_PROBE, WAKE_MS);
        break;
    case TASK_PROBE:
        tpl_read(chain, TPL_UNASSIGNED, REG_INIT, 1, now_ms);
        break;
    case TASK_ASSIGN:
    case TASK_PASS_ON:
        tpl_write(chain, chain->task == TASK_ASSIGN ? TPL_UNASSIGNED : cid, REG_INIT,
                  (uint16_t)(cid | SWITCH_CLOSED), now_ms);
        break;
    case TASK_TERMINATE:
        /* The last chip's switch was closed only to look for one more. */
        tpl_write(chain, chain->found, REG_INIT, chain->found, now_ms);
        break;
    default:
        if (chain->step < CELLS)
            tpl_write_all(chain, (uint8_t)(REG_BLEED1 + chain->step), 0, now_ms);
        else
            tpl_write_all(chain, REG_SYS_CFG1, BLEED_ALLOWED, now_ms);
    }
}

static void tpl_step(struct device *device, struct chain *chain)
{
    if (chain->waiting) {
        const enum tpl_result result = tpl_collect(chain, device->now_ms);

        if (result == TPL_BUSY)
            return;
        finish(device, chain, result);
        if (device->now_ms - chain->pause_from_ms < chain->pause_ms)
            return;
    }
    if (chain->task < TASK_CONVERT) {
        send_setup(device, chain);
    } else if (chain->task == TASK_CONVERT) {
        chain->scans++;
        chain->scan_ms = device->now_ms;
        tpl_write_all(chain, REG_ADC_CFG, (uint16_t)(tag_of(chain) << 12 | CONVERT_16_BITS), device->now_ms);
    } else if (chain->task == TASK_READ) {
        tpl_read(chain, chain->module + 1U, REG_STACK, REG_CHIP - REG_STACK + 1, device->now_ms);
    } else if (!send_bleed(device, chain)) {
        end_scan(device, chain, true);
    }
}

const struct chain_protocol tpl_protocol = {
    .modules_max = CHAIN_GATEWAY_MODULES,
    .cells = CELLS,
    .period_ms = PERIOD_MS,
    .timeout_ms = 500,
    .settle_ms = 700,
    .step = tpl_step,
};
