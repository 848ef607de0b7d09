/* [bank.NAME]: packs in parallel. Each becomes one more row of `packs`, after its members. */
#include <string.h>
#include <strings.h>

#include "daemon/config/sections.h"

#define NAMED(key, field) INI_NAMED(key, struct pack_config, field)
#define FIELD(field) NAMED(#field, bank.field)
#define WORD(constant, word) word,
#define SEPARATORS ", \t"

static const char *const inverter_names[] = { INVERTERS(WORD) NULL };
static const char *const order_names[] = { BYTE_ORDERS(WORD) NULL };
static const char *const sign_names[] = { LIMIT_SIGNS(WORD) NULL };

const struct ini_key bank_keys[] = {
    { FIELD(packs), INI_TEXT },
    { NAMED("label", label), INI_TEXT },
    { FIELD(min_packs), INI_NUMBER, "1", .min = 1, .max = BANK_PACKS_MAX },
    { NAMED("charge_max_a", bank.charge_max_ma), INI_NUMBER, .max = 3000000, .decimals = 3 },
    { NAMED("discharge_max_a", bank.discharge_max_ma), INI_NUMBER, .max = 3000000, .decimals = 3 },
    { NAMED("device_instance", device_instance), INI_NUMBER, .max = 32767 },
    { FIELD(inverter), INI_CHOICE, "none", .choices = inverter_names },
    { NAMED("interface", bus.interface), INI_TEXT, .check = config_check_interface },
    { NAMED("bitrate", bus.bitrate), INI_NUMBER, .min = 10000, .max = 1000000 },
    { NAMED("restart_ms", bus.restart_ms), INI_NUMBER, .min = 10, .max = 60000 },
    { FIELD(inverter_force_soc), INI_FLAG, "no" },
    { FIELD(pylontech_hv_address), INI_NUMBER, "0", .max = 15 },
    { FIELD(pylontech_hv_byte_order), INI_CHOICE, "little", .choices = order_names },
    { FIELD(pylontech_hv_current_offset), INI_FLAG, "yes" },
    { FIELD(pylontech_hv_discharge_sign), INI_CHOICE, "negative", .choices = sign_names },
    { 0 },
};

static struct pack_config *find_pack(struct config *config, const char *name, size_t length)
{
    for (size_t i = 0; i < config->pack_count; i++) {
        struct pack_config *pack = &config->packs[i];

        if (!pack->bank.member_count && strlen(pack->name) == length &&
            strncasecmp(pack->name, name, length) == 0)
            return pack;
    }
    return NULL;
}

/* Two Extended Modules can share a bus. Anything else there would be one battery, counted twice. */
static const struct pack_config *same_battery(const struct config *config, const struct pack_config *pack,
                                              const char *bank)
{
    for (const struct pack_config *other = config->packs; other < config->packs + config->pack_count; other++)
        if (strcmp(other->member_of, bank) == 0 && strcmp(other->bus.interface, pack->bus.interface) == 0 &&
            !(known(pack->extmodule_base_id) && known(other->extmodule_base_id) &&
              pack->extmodule_base_id != other->extmodule_base_id))
            return other;
    return NULL;
}

static void read_members(struct ini_file *file, unsigned line, struct config *config,
                         struct pack_config *bank)
{
    const char *at = bank->bank.packs + strspn(bank->bank.packs, SEPARATORS);

    for (size_t length; *at; at += length + strspn(at + length, SEPARATORS)) {
        length = strcspn(at, SEPARATORS);
        struct pack_config *pack = find_pack(config, at, length);
        const struct pack_config *twin = pack ? same_battery(config, pack, bank->name) : NULL;

        if (!pack) {
            ini_error(file, line, "packs: there is no [pack.%.*s]", (int)length, at);
        } else if (pack->member_of[0]) {
            ini_error(file, line, "packs: %s is in [bank.%s] already", pack->name, pack->member_of);
        } else if (twin) {
            ini_error(file, line, "packs: %s and %s both read %s, and each needs a bus of its own",
                      twin->name, pack->name, pack->bus.interface);
        } else if (bank->bank.member_count == BANK_PACKS_MAX) {
            ini_error(file, line, "packs: more than %d", BANK_PACKS_MAX);
        } else {
            memcpy(pack->member_of, bank->name, sizeof pack->member_of);
            memcpy(bank->bank.members[bank->bank.member_count++], pack->name, sizeof pack->name);
            bank->timeout_ms = min32(bank->timeout_ms, pack->timeout_ms);
        }
    }
}

static void check_bank(struct ini_file *file, const struct ini_section *section, const struct config *config,
                       const struct pack_config *bank)
{
    const char *interface = bank->bus.interface;

    if (!bank->bank.member_count)
        ini_error(file, ini_line_of(section, "packs"), "packs: [%s] needs its packs, as in packs = a, b",
                  section->title);
    else if ((size_t)bank->bank.min_packs > bank->bank.member_count)
        ini_error(file, ini_line_of(section, "min_packs"), "min_packs: the bank has only %zu",
                  bank->bank.member_count);
    if ((bank->bank.inverter != INVERTER_NONE) != (interface[0] != '\0'))
        ini_error(file, ini_line_of(section, interface[0] ? "interface" : "inverter"),
                  "inverter and interface: give both or neither");
    for (const struct pack_config *other = config->packs; other < bank; other++) {
        if (strcmp(other->name, bank->name) == 0)
            ini_error(file, section->line, "[%s]: a pack has that name", section->title);
        if (interface[0] && strcmp(other->bus.interface, interface) == 0)
            ini_error(file, ini_line_of(section, "interface"),
                      "interface: %s is on %s too, and the inverter must hear only the bank", other->name,
                      interface);
        if (known(bank->device_instance) && other->device_instance == bank->device_instance)
            ini_error(file, ini_line_of(section, "device_instance"), "device_instance: %s has that one too",
                      other->name);
    }
}

void config_read_bank(struct ini_file *file, const struct ini_section *section, struct config *config)
{
    if (config->pack_count == CONFIG_PACKS_MAX) {
        ini_error(file, section->line, "[%s]: more than %d packs and banks", section->title,
                  CONFIG_PACKS_MAX);
        return;
    }
    struct pack_config *bank = &config->packs[config->pack_count];
    const unsigned errors_before = file->error_count;

    snprintf(bank->name, sizeof bank->name, "%s", section->name);
    ini_read_keys(file, NULL, pack_keys, bank);
    ini_read_keys(file, section, bank_keys, bank);
    if (known(bank->bus.bitrate) && !known(bank->bus.restart_ms))
        bank->bus.restart_ms = BUS_RESTART_DEFAULT_MS;
    bank->device_instance_fixed = known(bank->device_instance);
    read_members(file, ini_line_of(section, "packs"), config, bank);
    if (file->error_count == errors_before)
        check_bank(file, section, config, bank);
    config->pack_count++;
}
