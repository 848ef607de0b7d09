/* Prints the public names and numbers that the tables hold, one a line, for the snapshot. */
#include <inttypes.h>

#include "common/link/event.h"
#include "common/update/image.h"
#include "daemon/config/sections.h"
#include "daemon/pack/readings.h"
#include "firmware/sim/config.h"

static void print_choices(const char *names)
{
    for (int32_t i = 0; choice_name(names, i); i++)
        printf("%s%s", i ? ", " : ": ", choice_name(names, i));
    putchar('\n');
}

static void print_settings(void)
{
    for (const struct setting *setting = setting_table; setting < setting_table + SETTING_COUNT; setting++) {
        printf("setting %s id %u", setting->key, setting->id);
        if (setting->choices)
            print_choices(setting->choices);
        else
            printf(" decimals %u from %" PRId32 " to %" PRId32 "\n", setting->decimals, setting->min,
                   setting->max);
        if (setting->flags & SETTING_AUTO)
            printf("setting %s may be auto\n", setting->key);
    }
}

static void print_keys(const char *section, const struct ini_key *keys)
{
    for (const struct ini_key *key = keys; key->name; key++) {
        printf("ini [%s] %s", section, key->name);
        if (key->type == INI_NUMBER)
            printf(" decimals %u from %" PRId32 " to %" PRId32, key->decimals, key->min, key->max);
        if (key->type == INI_FLAG)
            printf(": no, yes");
        for (size_t i = 0; key->type == INI_CHOICE && key->choices[i]; i++)
            printf("%s%s", i ? ", " : ": ", key->choices[i]);
        putchar('\n');
    }
}

static void print_ini(void)
{
    const struct section_type *const sections[] = { &mqtt_section, &dbus_section, &web_section,
                                                    &daemon_section };

    print_keys("pack", pack_keys);
    print_keys("bank", bank_keys);
    print_keys("sim", sim_option_keys);
    for (size_t i = 0; i < ARRAY_SIZE(sections); i++)
        print_keys(sections[i]->kind, sections[i]->keys);
}

static void print_readings(void)
{
    for (const struct reading_info *row = reading_table; row < reading_table + READING_COUNT; row++) {
        const char *base_unit = row->base_unit ? row->base_unit->symbol : "";

        printf("reading %s [%s]\n", row->name, row->unit ? row->unit->symbol : "");
        if (row->dbus_path)
            printf("reading %s on D-Bus %s [%s]\n", row->name, row->dbus_path, base_unit);
        if (row->prometheus_name)
            printf("reading %s as metric %s [%s]\n", row->name, row->prometheus_name, base_unit);
    }
    for (unsigned bit = 0; bit < BMS_ALARM_COUNT; bit++) {
        printf("alarm %s bit %u\n", alarm_table[bit].name, bit);
        if (alarm_table[bit].dbus_path)
            printf("alarm %s on D-Bus %s\n", alarm_table[bit].name, alarm_table[bit].dbus_path);
    }
}

#define CHOICE_CONSTANT(constant, name) #constant "\0"

/* Their positions are sent and stored. */
static void print_lists(void)
{
    static const struct {
        const char *title, *names;
    } lists[] = {
        { "states", PACK_STATES(CHOICE_NAME) },           { "outputs", OUTPUT_ROLES(CHOICE_NAME) },
        { "inputs", INPUT_ROLES(CHOICE_NAME) },           { "charge phases", CHARGE_PHASES(CHOICE_NAME) },
        { "limit causes", LIMIT_CAUSES(CHOICE_NAME) },    { "event kinds", EVENT_KINDS(CHOICE_NAME) },
        { "refusals", REFUSAL_REASONS(CHOICE_CONSTANT) },
    };

    for (size_t i = 0; i < ARRAY_SIZE(lists); i++) {
        printf("list of %s", lists[i].title);
        print_choices(lists[i].names);
    }
    for (unsigned id = 0; id < FAULT_COUNT; id++)
        printf("fault %s id %u\n", fault_table[id].name, id);
    for (uint8_t id = 0; id < UINT8_MAX; id++) {
        if (!text_same_name(link_board_name(id), "unknown"))
            printf("board %s id %u\n", link_board_name(id), id);
        if (!text_same_name(reset_cause_name(id), "unknown"))
            printf("reset cause %s id %u\n", reset_cause_name(id), id);
    }
}

static void print_stores(void)
{
    const struct board *const boards[] = { &board_simpbms_v2, &board_teslabmsbl, &board_nucleo_f446 };

    for (size_t i = 0; i < ARRAY_SIZE(boards); i++)
        for (enum store_area area = 0; area < STORE_AREA_COUNT; area++)
            printf("store of %s, area %u, has %u sectors of %u words\n", boards[i]->name, (unsigned)area,
                   boards[i]->store[area].sectors, boards[i]->store[area].sector_words);
}

#define CODE(constant)                                                                                       \
    {                                                                                                        \
#constant, constant                                                                                  \
    }

/* What the DBC file does not describe. */
static void print_codes(void)
{
    static const struct {
        const char *name;
        unsigned value;
    } codes[] = {
        CODE(LINK_VERSION),
        CODE(LINK_IDENTIFY),
        CODE(LINK_BEGIN),
        CODE(LINK_STAGE),
        CODE(LINK_COMMIT),
        CODE(LINK_READ),
        CODE(LINK_EVENT),
        CODE(LINK_RESET_FAULTS),
        CODE(LINK_RESET_SOC),
        CODE(LINK_CLOCK),
        CODE(LINK_RESTART),
        CODE(LINK_REQUEST),
        CODE(LINK_SETTING),
        CODE(LINK_EVENT_WORD),
        CODE(LINK_RESULT),
        CODE(LINK_VIEW_EFFECTIVE),
        CODE(LINK_UNSUPPORTED),
        CODE(LINK_REQUEST_CHARGE_MAX_MA),
        CODE(LINK_REQUEST_DISCHARGE_MAX_MA),
        CODE(LINK_REQUEST_SOC_CEILING_CPCT),
        CODE(LINK_REQUEST_STORAGE),
        CODE(LINK_REQUEST_STOP),
        CODE(UPDATE_VERSION),
        CODE(UPDATE_ID_REQUEST),
        CODE(UPDATE_ID_ANSWER),
        CODE(UPDATE_PIECES),
        CODE(UPDATE_PIECE_BYTES),
        CODE(UPDATE_DISCOVER),
        CODE(UPDATE_BEGIN),
        CODE(UPDATE_WRITE),
        CODE(UPDATE_VERIFY),
        CODE(UPDATE_START),
        CODE(UPDATE_HELLO),
        CODE(UPDATE_RESULT),
        CODE(UPDATE_FLASH_FAILED),
        CODE(IMAGE_INFO_OFFSET),
        CODE(IMAGE_INFO_FORMAT),
    };

    for (size_t i = 0; i < ARRAY_SIZE(codes); i++)
        printf("code %s is 0x%02X\n", codes[i].name, codes[i].value);
}

int main(void)
{
    print_settings();
    print_ini();
    print_readings();
    print_lists();
    print_stores();
    print_codes();
    return 0;
}
