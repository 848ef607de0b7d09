/* A pack model with a clock that the test moves. */
#pragma once

#include "daemon/pack/model.h"
#include "tests/unit/frames.h"

struct pack_rig {
    struct pack_model *model;
    struct pack_options options;
    uint64_t now_ms;
    struct pack_snapshot snapshot;
    struct pack_modules modules;
};

int pack_rig_setup(void **state);
int pack_rig_teardown(void **state);

#define PACK_TEST(test) cmocka_unit_test_setup_teardown(test, pack_rig_setup, pack_rig_teardown)

/* A model that has heard nothing, with the rig's options. */
void pack_rig_restart(struct pack_rig *rig);

/* Frames with spaces between. Reads the model afterwards, and returns the most urgent news. */
enum pack_news pack_rig_feed(struct pack_rig *rig, const char *frames);
void pack_rig_wait(struct pack_rig *rig, uint64_t duration_ms);

#define ALARM(name) BMS_ALARM_BIT(BMS_ALARM_##name)
#define assert_reading(rig, id, expected)                                                                    \
    assert_int_equal((rig)->snapshot.values.number[READING_##id], expected)
#define assert_text(rig, id, expected)                                                                       \
    assert_string_equal(telemetry_text(&(rig)->snapshot.values, READING_##id), expected)
#define assert_alarms(rig, expected) assert_int_equal((rig)->snapshot.values.alarms, expected)
#define assert_warnings(rig, expected) assert_int_equal((rig)->snapshot.values.warnings, expected)
