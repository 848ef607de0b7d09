/* The one table of readings, and the one of alarms. Every output walks these. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "common/telemetry.h"

enum reading_type {
    READING_TYPE_MEASUREMENT, /* D-Bus `d` */
    READING_TYPE_TOTAL,       /* `d`; only rises, apart from a reset: a Prometheus counter */
    READING_TYPE_INTEGER,     /* `i` */
    READING_TYPE_FLAG,        /* `i`, 0 or 1; JSON true or false */
    READING_TYPE_TEXT,        /* `s`; in Prometheus a label of an info metric, named as in JSON */
};

/* How one output shows a stored number. */
struct reading_unit {
    const char *symbol; /* UTF-8, as Home Assistant spells it; "" for none */
    int32_t divisor;
    uint8_t decimals;
};

struct reading_info {
    const char *name;  /* in JSON */
    const char *label; /* for people */
    enum reading_type type;
    const struct reading_unit *unit;      /* JSON, Home Assistant and the terminal */
    const struct reading_unit *base_unit; /* D-Bus and Prometheus: volts, where `unit` has millivolts */
    const char *dbus_path;                /* each of these three is NULL where there is none */
    const char *home_assistant_class;
    const char *prometheus_name;
    const char *help;
};

struct alarm_info {
    const char *name; /* in JSON */
    const char *label;
    const char *dbus_path; /* or NULL */
};

extern const struct reading_info reading_table[READING_COUNT];
extern const struct alarm_info alarm_table[BMS_ALARM_COUNT];

#define READING_FORMAT_SIZE 16

/* A known stored value in `unit`, rounded to its decimals. The text has no symbol; returns its length. */
double reading_scaled(const struct reading_unit *unit, int32_t value);
size_t reading_format(const struct reading_unit *unit, int32_t value, char text[READING_FORMAT_SIZE]);

/* As Venus OS counts: 0 fine, 1 warning, 2 alarm, or UNKNOWN if the pack does not tell. */
int32_t alarm_level(const struct telemetry *values, enum bms_alarm alarm);
