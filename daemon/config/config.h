/* The ini file as plain data. Unused bytes are zero, so memcmp() tells whether a reload changed a section. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#include "common/gateway/command.h"
#include "common/host/ini_settings.h"
#include "daemon/bank/sharing.h"
#include "daemon/bus/bus.h"
#include "daemon/pack/model.h"
#include "daemon/talkers/balance_choice.h"

#define CONFIG_PACKS_MAX 32
#define CONFIG_NAME_SIZE 33
#define CONFIG_LABEL_SIZE 65
#define CONFIG_PATH_SIZE 1024
/* A build for Venus OS names a folder under /data. */
#ifndef CONFIG_STATE_DIR
#define CONFIG_STATE_DIR "/var/lib/packgate"
#endif

struct gateway_config {
    int32_t modules[GATEWAY_COMMAND_PORTS]; /* UNKNOWN: leave the port alone; 0: keep it off */
    int32_t data_port, speed;               /* places in their lists of choices, or UNKNOWN */
    bool balancing;
    struct balance_limits balance;
};

struct bank_config {
    char packs[1024]; /* as written */
    char members[BANK_PACKS_MAX][CONFIG_NAME_SIZE];
    size_t member_count; /* 0: a pack, and no bank */
    int32_t min_packs, charge_max_ma, discharge_max_ma;
    int32_t inverter, pylontech_hv_address, pylontech_hv_byte_order, pylontech_hv_discharge_sign;
    bool inverter_force_soc, pylontech_hv_current_offset;
};

struct pack_config {
    char name[CONFIG_NAME_SIZE];
    struct bus_config bus;
    char label[CONFIG_LABEL_SIZE];
    int32_t timeout_ms, dialect, current_sign, voltage_scale;
    int32_t fallback_ma[2]; /* charge, then discharge */
    int32_t gateway_layout, gateway_strings, cells_per_module, extmodule_base_id;
    bool gateway_half_scale, keep_alive;
    struct gateway_config gateway;
    int32_t device_instance;
    bool device_instance_fixed; /* by the file, so Venus OS is not asked for one */
    struct ini_settings settings;
    bool remote_control;
    char member_of[CONFIG_NAME_SIZE]; /* the bank that it is in, or empty */
    struct bank_config bank;
};

/* The struct of each single section starts with `present`. */
struct mqtt_config {
    bool present;
    char host[256];
    int32_t port, keepalive_s;
    char username[1024], password[4097], password_file[CONFIG_PATH_SIZE];
    bool tls;
    char ca_file[CONFIG_PATH_SIZE], cert_file[CONFIG_PATH_SIZE], key_file[CONFIG_PATH_SIZE];
    char topic_prefix[129], client_id[129];
    bool home_assistant;
    char home_assistant_prefix[129], home_assistant_status_topic[129];
};

enum dbus_bus {
    DBUS_BUS_SYSTEM,
    DBUS_BUS_SESSION,
    DBUS_BUS_OFF,
};

struct dbus_config {
    bool present;
    int32_t bus;
};

struct web_config {
    bool present;
    char listen[128];
};

struct daemon_config {
    bool present;
    char state_dir[CONFIG_PATH_SIZE];
};

struct config {
    struct mqtt_config mqtt;
    struct dbus_config dbus;
    struct web_config web;
    struct daemon_config daemon;
    size_t pack_count;
    struct pack_config packs[CONFIG_PACKS_MAX]; /* the banks come last */
};

/* Returns NULL after printing every error to `messages`, where warnings go too. Release it with free(). */
struct config *config_load(const char *path, FILE *messages);

/* Reads [daemon] alone, so that a mistake elsewhere does not cut packgatectl off from a running daemon. */
bool config_load_daemon(const char *path, FILE *messages, struct daemon_config *daemon);

/* As an ini file, with defaults filled in and without the password. */
void config_print(const struct config *config, FILE *out);

struct pack_options config_pack_options(const struct pack_config *pack);
