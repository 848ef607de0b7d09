/* etc/packgate.dbc against the codecs: every signal, read as the file says from a frame that they made. */
#include "tests/unit/unit.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/faults.h"
#include "common/gateway/frames.h"
#include "common/inverter/sender.h"
#include "common/link/status.h"
#include "common/roles.h"
#include "common/telemetry.h"

struct signal {
    char name[64];
    double scale, offset;
    long mux, start, bits;
    uint32_t id;
    bool little_endian, is_signed, checked;
};

static struct signal signals[400];
static size_t signal_count;
static char values[32768]; /* the VAL_ lines */

static void parse_signal(uint32_t id, char *line)
{
    struct signal *signal = &signals[signal_count++];
    char *at = line + strlen(" SG_ ");

    assert_true(signal_count < ARRAY_SIZE(signals));
    *signal = (struct signal){ .id = id, .mux = -1 };
    snprintf(signal->name, sizeof signal->name, "%.*s", (int)strcspn(at, " "), at);
    at += strlen(signal->name) + 1;
    if (*at == 'm')
        signal->mux = strtol(at + 1, NULL, 10);
    signal->start = strtol(strchr(at, ':') + 1, &at, 10);
    signal->bits = strtol(at + 1, &at, 10);
    signal->little_endian = at[1] == '1';
    signal->is_signed = at[2] == '-';
    signal->scale = strtod(at + strlen("@1+ ("), &at);
    signal->offset = strtod(at + 1, NULL);
}

static int load(void **state)
{
    char path[1024], line[4096];
    uint32_t id = 0;

    snprintf(path, sizeof path, "%.*setc/packgate.dbc",
             (int)(strlen(__FILE__) - strlen("tests/unit/common/dbc_test.c")), __FILE__);
    FILE *file = fopen(path, "r");
    if (!file) {
        print_error("%s is not there: run this test from the build directory\n", path);
        return -1;
    }
    while (fgets(line, sizeof line, file)) {
        if (strncmp(line, "BO_ ", 4) == 0)
            id = (uint32_t)strtoul(line + 4, NULL, 10);
        else if (strncmp(line, " SG_ ", 5) == 0)
            parse_signal(id, line);
        else if (strncmp(line, "VAL_ ", 5) == 0)
            snprintf(values + strlen(values), sizeof values - strlen(values), "%s", line);
    }
    return fclose(file);
}

static double extract(const struct signal *signal, const uint8_t *data)
{
    int64_t raw = 0;
    long bit = signal->start;

    for (long i = 0; i < signal->bits; i++) {
        const int64_t value = data[bit / 8] >> bit % 8 & 1;

        raw = signal->little_endian ? raw | value << i : raw << 1 | value;
        bit += signal->little_endian ? 1 : bit % 8 ? -1 : 15;
    }
    if (signal->is_signed && raw >> (signal->bits - 1))
        raw -= INT64_C(1) << signal->bits;
    return (double)raw * signal->scale + signal->offset;
}

static void expect(struct can_msg msg, const char *name, double expected)
{
    for (struct signal *signal = signals; signal < signals + signal_count; signal++) {
        if (signal->id != msg.id || strcmp(signal->name, name) != 0)
            continue;
        assert_true(signal->mux < 0 || signal->mux == msg.data[0]);
        if (fabs(extract(signal, msg.data) - expected) > signal->scale * 0.51)
            fail_msg("%s reads %f, not %f", name, extract(signal, msg.data), expected);
        signal->checked = true;
        return;
    }
    fail_msg("%03X has no signal %s", (unsigned)msg.id, name);
}

static void expect_numbered(struct can_msg msg, const char *stem, unsigned number, double expected)
{
    char name[64];

    snprintf(name, sizeof name, "%s_%u", stem, number);
    expect(msg, name, expected);
}

static void expect_label(const char *signal, unsigned value, const char *label)
{
    char wanted[128];

    snprintf(wanted, sizeof wanted, "VAL_ %d %s ", LINK_ID_STATUS, signal);
    const char *line = strstr(values, wanted);
    assert_non_null(line);
    snprintf(wanted, sizeof wanted, " %u \"%s\"", value, label);
    const char *found = strstr(line, wanted);
    if (!found || found > strchr(line, ';'))
        fail_msg("%s lacks%s", signal, wanted);
}

/* Negative numbers and unsigned ones with their top bit set, so that a wrong sign shows. */
#define PROBE(member, bytes)                                                                                 \
    _Generic((member), int32_t                                                                               \
             : -(INT64_C(0x5A3C1E27) >> (32 - 8 * (bytes))), bool : 1, default                               \
             : INT64_C(0xA5C3E172) >> (32 - 8 * (bytes)))

static void status_pages(void **state)
{
    struct link_status status;

#define FIELD(page, first, bytes, member, name, unit, decimals)                                              \
    link_status_clear(&status);                                                                              \
    status.member = PROBE(status.member, bytes);                                                             \
    expect(link_encode_page(&status, PAGE_##page), name, status.member / pow(10, decimals));
#include "common/link/status.def"
#undef FIELD
    expect(link_encode_page(&status, PAGE_SOC), "page", PAGE_SOC);
    for (int32_t i = 0; i < STATE_COUNT; i++)
        expect_label("state", i, choice_name(state_names, i));
    for (unsigned i = 0; i < CAUSE_COUNT; i++) {
        expect_label("charge_limit_cause", i, cause_name(i));
        expect_label("discharge_limit_cause", i, cause_name(i));
    }
}

static void faults(void **state)
{
    char name[64];

    for (unsigned id = 0; id < FAULT_COUNT; id++) {
        snprintf(name, sizeof name, "fault_%s", fault_table[id].name);
        expect(link_encode_faults(FAULT_BIT(id)), name, 1);
        expect(link_encode_faults(~FAULT_BIT(id)), name, 0);
        expect_label("fault_id", id, fault_table[id].name);
        expect_label("charge_limit_cause", CAUSE_FAULT(id), fault_table[id].name);
        expect_label("discharge_limit_cause", CAUSE_FAULT(id), fault_table[id].name);
    }
}

static void commands_and_replies(void **state)
{
    for (uint32_t id = LINK_ID_COMMAND; id <= LINK_ID_REPLY; id += LINK_ID_REPLY - LINK_ID_COMMAND) {
        const struct can_msg msg =
            link_encode(id, (struct link_message){ LINK_STAGE, 200, 40000, -123456789 });

        expect(msg, "code", LINK_STAGE);
        expect(msg, "tag", 200);
        expect(msg, "key", 40000);
        expect(msg, "value", -123456789);
    }
}

static struct can_msg victron_frame(const struct pack_report *report, uint32_t id)
{
    struct sender sender = { .options.protocol = &victron_protocol };
    struct can_msg frames[SENDER_STEP_FRAMES];

    for (uint32_t now_ms = 0; now_ms < 2000; now_ms += 10)
        for (size_t count = sender_step(&sender, report, now_ms, frames); count--;)
            if (frames[count].id == id)
                return frames[count];
    fail_msg("%03X is not sent", (unsigned)id);
    return frames[0];
}

static void victron(void **state)
{
    struct pack_report report = { .limits = { 30500, 120300, 393600, 307200, CAUSE_MAXIMUM, CAUSE_MAXIMUM },
                                  .voltage_mv = 355270,
                                  .current_ma = -25100,
                                  .temperature_dc = -83,
                                  .cell_min_mv = 3690,
                                  .cell_max_mv = 3712,
                                  .temperature_min_dc = -100,
                                  .temperature_max_dc = 310,
                                  .soc_cpct = 6725,
                                  .soh_cpct = 9400,
                                  .capacity_mah = 232000 };
    const struct {
        uint32_t id;
        const char *name;
        double value;
    } rows[] = {
        { 0x351, "charge_voltage_limit", 393.6 },
        { 0x351, "charge_current_limit", 30.5 },
        { 0x351, "discharge_current_limit", 120.3 },
        { 0x351, "discharge_voltage_limit", 307.2 },
        { 0x355, "soc_whole", 67 },
        { 0x355, "soh_whole", 94 },
        { 0x355, "soc", 67.25 },
        { 0x356, "voltage", 355.27 },
        { 0x356, "current", -25.1 },
        { 0x356, "temperature", -8.3 },
        { 0x373, "cell_min", 3690 },
        { 0x373, "cell_max", 3712 },
        { 0x373, "temperature_min_whole", -10 },
        { 0x373, "temperature_max_whole", 31 },
        { 0x379, "capacity_whole", 232 },
    };
    const char *alarms = "general\0high_voltage\0low_voltage\0high_temperature\0low_temperature\0"
                         "high_charge_temperature\0low_charge_temperature\0high_discharge_current\0"
                         "high_charge_current\0contactor\0short_circuit\0internal_failure\0cell_imbalance\0";
    char name[64];

    for (size_t i = 0; i < ARRAY_SIZE(rows); i++)
        expect(victron_frame(&report, rows[i].id), rows[i].name, rows[i].value);
    for (int32_t i = 0; choice_name(alarms, i); i++) {
        report.alarms = BMS_ALARM_BIT(i);
        report.warnings = (BMS_ALARM_BIT(BMS_ALARM_CELL_IMBALANCE + 1) - 1) & ~BMS_ALARM_BIT(i);
        snprintf(name, sizeof name, "alarm_%s", choice_name(alarms, i));
        expect(victron_frame(&report, 0x35A), name, 1);
        snprintf(name, sizeof name, "warning_%s", choice_name(alarms, i));
        expect(victron_frame(&report, 0x35A), name, 2);
    }
}

static void modules(void **state)
{
    struct gateway_module module = { .port = 2,
                                     .index = 9,
                                     .count = 14,
                                     .status = GATEWAY_STATUS_RUNNING,
                                     .balancing_enabled = true,
                                     .cell_count = 12,
                                     .temperature_count = 7,
                                     .balancing_mask = 0xA1,
                                     .undervoltage_mask = 0x81,
                                     .overvoltage_mask = 0x82,
                                     .undertemperature_mask = 0x83,
                                     .overtemperature_mask = 0x84,
                                     .voltage_mv = 45060,
                                     .chip_temperature_mdegc = -12000 };
    struct can_msg frames[GATEWAY_MODULE_FRAMES];

    for (int i = 0; i < 12; i++)
        module.cells_mv[i] = 3700 + 10 * i;
    for (int i = 0; i < 7; i++)
        module.temperatures_mdegc[i] = -1000 * (i + 1);
    gateway_encode_module(&module, GATEWAY_LAYOUT_CURRENT, 5, frames);
    expect(frames[0], "module_port", 2);
    expect(frames[0], "module_index", 9);
    expect(frames[0], "module_count", 14);
    expect(frames[0], "module_status", 3);
    expect(frames[0], "module_voltage", 45.06);
    expect(frames[0], "chip_temperature", -12);
    expect(frames[0], "balancing_enabled", 1);
    for (unsigned i = 0; i < 12; i++)
        expect_numbered(frames[1 + i / 4], "cell", i + 1, module.cells_mv[i]);
    for (unsigned i = 0; i < 7; i++)
        expect_numbered(frames[4], "temperature", i + 1, -1.0 - i);
    expect(frames[5], "undervoltage_mask", 0x81);
    expect(frames[5], "overvoltage_mask", 0x82);
    expect(frames[5], "undertemperature_mask", 0x83);
    expect(frames[5], "overtemperature_mask", 0x84);
    gateway_encode_module(&module, GATEWAY_LAYOUT_CURRENT, 4, frames);
    expect(frames[4], "part", 4);
    expect(frames[4], "bleeding", 0xA1);
    frames[0] = gateway_encode_io(GATEWAY_LAYOUT_CURRENT, 0x85, 0xE7);
    expect(frames[0], "pins_mux", 1);
    expect(frames[0], "input_pins", 0x85);
    expect(frames[0], "output_pins", 0xE7);
}

static void every_signal_reads_what_the_codecs_wrote(void **state)
{
    status_pages(state);
    faults(state);
    commands_and_replies(state);
    victron(state);
    modules(state);
    for (size_t i = 0; i < signal_count; i++)
        if (!signals[i].checked)
            fail_msg("no codec makes %s", signals[i].name);
}

int main(void)
{
    const struct CMUnitTest tests[] = { cmocka_unit_test(every_signal_reads_what_the_codecs_wrote) };

    return cmocka_run_group_tests(tests, load, NULL);
}
