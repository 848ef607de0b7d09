#include <inttypes.h>
#include <net/if.h>
#include <string.h>

#include "common/crc.h"
#include "daemon/config/sections.h"

#define FIELD(field) INI_FIELD(struct pack_config, field)
#define NAMED(key, field) INI_NAMED(key, struct pack_config, field)

/* Above the numbers that people pick, and below the 512 of Venus OS's own driver, since the lower one wins.
 */
#define INSTANCE_FIRST 100
#define INSTANCE_COUNT 400

static const char *const data_port_names[] = { "ext2", "ext", NULL };
static const char *const speed_names[] = { "250000", "500000", "800000", NULL };

const char *config_check_interface(const char *text)
{
    const char *path = bus_unix_path(text);

    if (path)
        return *path && strlen(path) <= BUS_UNIX_PATH_MAX ? NULL : "unix:PATH, with 1 to 107 bytes of path";
    if (strlen(text) >= IFNAMSIZ || strpbrk(text, "/: ,"))
        return "one SocketCAN interface such as can0, or unix:PATH";
    return NULL;
}

const struct ini_key pack_keys[] = {
    { NAMED("interface", bus.interface), INI_TEXT, .check = config_check_interface },
    { NAMED("bitrate", bus.bitrate), INI_NUMBER, .min = 10000, .max = 1000000 },
    { NAMED("restart_ms", bus.restart_ms), INI_NUMBER, .min = 10, .max = 60000 },
    { FIELD(label), INI_TEXT },
    { NAMED("timeout_s", timeout_ms), INI_NUMBER, "5", .min = 500, .max = 600000, .decimals = 3 },
    { FIELD(dialect), INI_CHOICE, "auto", .choices = dialect_names },
    { FIELD(current_sign), INI_CHOICE, "auto", .choices = current_sign_names },
    { FIELD(voltage_scale), INI_CHOICE, "auto", .choices = voltage_scale_names },
    { NAMED("fallback_charge_a", fallback_ma[0]), INI_NUMBER, .min = 100, .max = 3000000, .decimals = 3 },
    { NAMED("fallback_discharge_a", fallback_ma[1]), INI_NUMBER, .min = 100, .max = 3000000, .decimals = 3 },
    { FIELD(keep_alive), INI_FLAG, "no" },
    { FIELD(cells_per_module), INI_NUMBER, .min = 1, .max = GATEWAY_CELLS },
    { FIELD(gateway_layout), INI_CHOICE, "auto", .choices = gateway_layout_names },
    { FIELD(gateway_strings), INI_NUMBER, "1", .min = 1, .max = 62 },
    { FIELD(gateway_half_scale), INI_FLAG, "no" },
    { NAMED("gateway_port1_modules", gateway.modules[0]), INI_NUMBER, .max = GATEWAY_PORT_MODULES },
    { NAMED("gateway_port2_modules", gateway.modules[1]), INI_NUMBER, .max = GATEWAY_PORT_MODULES },
    { NAMED("gateway_data_port", gateway.data_port), INI_CHOICE, .choices = data_port_names },
    { NAMED("gateway_ext_bitrate", gateway.speed), INI_CHOICE, .choices = speed_names },
    { NAMED("gateway_balancing", gateway.balancing), INI_FLAG, "no" },
    { NAMED("gateway_balance_min_mv", gateway.balance.min_mv), INI_NUMBER, "3900", .min = 3300, .max = 4250 },
    { NAMED("gateway_balance_gap_mv", gateway.balance.gap_mv), INI_NUMBER, "20", .min = 5, .max = 500 },
    { NAMED("gateway_balance_max_c", gateway.balance.max_mdegc), INI_NUMBER, "45", .min = 10000, .max = 60000,
      .decimals = 3 },
    { FIELD(extmodule_base_id), INI_NUMBER, .min = 1, .max = 0x1FFFFFF8, .hexadecimal = true },
    { FIELD(remote_control), INI_FLAG, "no" },
    { FIELD(device_instance), INI_NUMBER, .max = 32767 },
    { 0 },
};

struct pack_options config_pack_options(const struct pack_config *pack)
{
    uint32_t base_id = known(pack->extmodule_base_id) ? (uint32_t)pack->extmodule_base_id : 0;

    return (struct pack_options){
        .timeout_ms = (uint32_t)pack->timeout_ms,
        .inverter = { .dialect = (enum dialect)pack->dialect,
                      .current_sign = (enum current_sign)pack->current_sign,
                      .voltage_scale = (enum voltage_scale)pack->voltage_scale },
        .gateway_layout = (enum gateway_layout)pack->gateway_layout,
        .strings = (uint8_t)pack->gateway_strings,
        .gateway_half_scale = pack->gateway_half_scale,
        .cells_per_module = known(pack->cells_per_module) ? (uint8_t)pack->cells_per_module : 0,
        .fallback_ma = { max32(pack->fallback_ma[0], 0), max32(pack->fallback_ma[1], 0) },
        /* Eight IDs from here must fit in 11 bits, or they are 29-bit ones. */
        .extmodule_base_id = base_id > 0x7F8 ? base_id | CAN_MSG_EXTENDED : base_id,
    };
}

/* It becomes part of MQTT topics, a D-Bus name and file names. */
static bool valid_name(const char *name)
{
    size_t length = strlen(name);

    return length > 0 && length < CONFIG_NAME_SIZE &&
           strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_-") == length;
}

static void check_gateway(struct ini_file *file, const struct ini_section *section, struct pack_config *pack)
{
    struct gateway_config *gateway = &pack->gateway;
    bool has_port = known(gateway->modules[0]) || known(gateway->modules[1]);
    const char *link_key = known(gateway->speed) ? "gateway_ext_bitrate" : "gateway_data_port";

    if ((has_port || gateway->balancing) && pack->gateway_layout == GATEWAY_LAYOUT_OFF)
        ini_error(file, ini_line_of(section, "gateway_layout"),
                  "gateway_layout: cannot be off, because the gateway's answers must be read");
    if (!known(gateway->speed) && !known(gateway->data_port))
        return;
    if (!has_port)
        ini_error(file, ini_line_of(section, link_key),
                  "%s: needs gateway_port1_modules or gateway_port2_modules", link_key);
    /* One command carries both, so the other gets the gateway's own default. */
    if (!known(gateway->data_port))
        gateway->data_port = 0;
    if (!known(gateway->speed))
        gateway->speed = GATEWAY_SPEED_500K;
}

static void check_against(struct ini_file *file, const struct ini_section *section,
                          const struct pack_config *pack, const struct pack_config *other)
{
    if (known(pack->device_instance) && pack->device_instance == other->device_instance)
        ini_error(file, ini_line_of(section, "device_instance"),
                  "device_instance: [pack.%s] has %" PRId32 " too, and each pack needs its own", other->name,
                  pack->device_instance);
    if (!pack->bus.interface[0] || strcmp(pack->bus.interface, other->bus.interface) != 0)
        return;
    /* Each would keep undoing the other's. */
    if (known(pack->bus.restart_ms) && known(other->bus.restart_ms) &&
        (pack->bus.bitrate != other->bus.bitrate || pack->bus.restart_ms != other->bus.restart_ms))
        ini_error(file, ini_line_of(section, "bitrate"),
                  "bitrate and restart_ms: [pack.%s] sets %s differently", other->name, other->bus.interface);
    else
        ini_warning(file, ini_line_of(section, "interface"),
                    "interface: [pack.%s] reads %s too, so both will show the same battery", other->name,
                    other->bus.interface);
}

static void read_pack(struct ini_file *file, const struct ini_section *section, struct config *config)
{
    struct pack_config *pack = &config->packs[config->pack_count];
    unsigned errors_before = file->error_count;

    snprintf(pack->name, sizeof pack->name, "%s", section->name);
    ini_read_keys(file, section, pack_keys, pack);
    if (!pack->bus.interface[0] && file->error_count == errors_before)
        ini_error(file, ini_line_of(section, "interface"),
                  "interface: [%s] needs one; allowed: a SocketCAN interface such as can0, or unix:PATH",
                  section->title);
    if (known(pack->bus.bitrate) && !known(pack->bus.restart_ms))
        pack->bus.restart_ms = BUS_RESTART_DEFAULT_MS;
    pack->device_instance_fixed = known(pack->device_instance);
    check_gateway(file, section, pack);
    for (size_t i = 0; i < config->pack_count; i++)
        check_against(file, section, pack, &config->packs[i]);
    ini_read_settings(file, ini_find_section(file, "settings", section->name), &pack->settings);
    config->pack_count++;
}

static bool instance_taken(const struct config *config, int32_t instance)
{
    for (size_t i = 0; i < config->pack_count; i++)
        if (config->packs[i].device_instance == instance)
            return true;
    return false;
}

/* From the name, so that adding, removing or moving a section does not renumber the other packs. */
static int32_t default_instance(const struct config *config, const char *name)
{
    uint32_t slot = crc32_add(0, (const uint8_t *)name, strlen(name)) % INSTANCE_COUNT;

    while (instance_taken(config, INSTANCE_FIRST + (int32_t)slot))
        slot = (slot + 1) % INSTANCE_COUNT;
    return INSTANCE_FIRST + (int32_t)slot;
}

static bool check_name(struct ini_file *file, const struct ini_section *section)
{
    if (!valid_name(section->name))
        ini_error(file, section->line, "[%s]: needs a name, as in [%s.main]; allowed: 1 to %d of a-z 0-9 _ -",
                  section->title, section->kind, CONFIG_NAME_SIZE - 1);
    return valid_name(section->name);
}

void config_read_packs(struct ini_file *file, struct config *config)
{
    for (size_t i = 0; i < file->section_count; i++) {
        const struct ini_section *section = &file->sections[i];
        bool is_pack = strcmp(section->kind, "pack") == 0;

        if ((!is_pack && strcmp(section->kind, "settings") != 0) || !check_name(file, section))
            continue;
        if (!ini_find_section(file, "pack", section->name))
            ini_error(file, section->line, "[%s]: there is no [pack.%s]", section->title, section->name);
        else if (is_pack && config->pack_count == CONFIG_PACKS_MAX)
            ini_error(file, section->line, "[%s]: more than %d packs", section->title, CONFIG_PACKS_MAX);
        else if (is_pack)
            read_pack(file, section, config);
    }
    for (size_t i = 0; i < file->section_count; i++)
        if (strcmp(file->sections[i].kind, "bank") == 0 && check_name(file, &file->sections[i]))
            config_read_bank(file, &file->sections[i], config);
    if (config->pack_count == 0 && file->error_count == 0)
        ini_error(file, 0, "no pack: add a section such as [pack.main] with interface = can0");
    for (size_t i = 0; i < config->pack_count; i++)
        if (!config->packs[i].device_instance_fixed)
            config->packs[i].device_instance = default_instance(config, config->packs[i].name);
}
