#include "common/inverter/hv_receiver.h"

struct reader {
    const struct pylon_hv_receiver *receiver;
    struct freshness *freshness;
    struct telemetry *telemetry;
    bool big_endian;
    bool current_offset;
};

static const uint8_t protection_flags[] = {
    BMS_ALARM_LOW_CELL_VOLTAGE,
    BMS_ALARM_HIGH_CELL_VOLTAGE,
    BMS_ALARM_LOW_VOLTAGE,
    BMS_ALARM_HIGH_VOLTAGE,
    BMS_ALARM_LOW_CHARGE_TEMPERATURE,
    BMS_ALARM_HIGH_CHARGE_TEMPERATURE,
    BMS_ALARM_LOW_TEMPERATURE,
    BMS_ALARM_HIGH_TEMPERATURE,
    BMS_ALARM_HIGH_CHARGE_CURRENT,
    BMS_ALARM_HIGH_DISCHARGE_CURRENT,
    BMS_ALARM_LOW_VOLTAGE,
    BMS_ALARM_HIGH_VOLTAGE,
};

static const uint8_t fault_flags[] = {
    BMS_ALARM_INTERNAL_FAILURE,                             /* voltage sensor */
    BMS_ALARM_INTERNAL_FAILURE,                             /* temperature sensor */
    BMS_ALARM_INTERNAL_FAILURE,                             /* internal link */
    BMS_ALARM_HIGH_VOLTAGE,                                 /* at the input */
    BMS_ALARM_GENERAL,                                      /* reversed input */
    BMS_ALARM_CONTACTOR,        BMS_ALARM_INTERNAL_FAILURE, /* damaged battery */
};

static size_t position(uint32_t id)
{
    return (id >> 4 & 0xF) - 1;
}

static struct frame_slot *slot_for(struct pylon_hv_receiver *receiver, uint32_t id)
{
    if (id >= PYLON_HV_ID_MEASUREMENTS && id <= PYLON_HV_ID_DEYE_MAKER_2)
        return &receiver->values[position(id)];
    if (id >= PYLON_HV_ID_VERSIONS && id <= PYLON_HV_ID_MAKER_2)
        return &receiver->equipment[position(id)];
    return NULL;
}

enum frame_news pylon_hv_receive(struct pylon_hv_receiver *receiver, const struct can_msg *msg,
                                 uint64_t now_ms, uint32_t timeout_ms)
{
    uint32_t id = (msg->id ^ CAN_MSG_EXTENDED) & ~PYLON_HV_ADDRESS_MASK;
    uint8_t address = msg->id & PYLON_HV_ADDRESS_MASK;
    struct frame_slot *slot = slot_for(receiver, id);

    /* Never on to a higher address: a neighbour's values must not hide that this pack fell silent. */
    if (!slot || msg->length == 0 || (receiver->heard && address > receiver->address))
        return FRAME_NEWS_NONE;
    if (address != receiver->address)
        *receiver = (struct pylon_hv_receiver){ .address = address };

    bool urgent = (id == PYLON_HV_ID_LIMITS || id == PYLON_HV_ID_STATUS || id == PYLON_HV_ID_PERMISSIONS) &&
                  frame_slot_changes(slot, msg, now_ms, timeout_ms);
    frame_slot_store(slot, msg, now_ms);
    receiver->heard_ms = now_ms;
    receiver->heard = true;
    return urgent ? FRAME_NEWS_URGENT : FRAME_NEWS_VALUES;
}

static const struct frame_slot *fresh(const struct reader *reader, uint32_t id)
{
    static const struct frame_slot empty;
    const struct frame_slot *slot = &reader->receiver->values[position(id)];

    return frame_slot_fresh(slot, reader->freshness, 0) ? slot : &empty;
}

static int32_t word(const struct reader *reader, const struct frame_slot *slot, size_t at)
{
    return reader->big_endian ? frame_slot_be16(slot, at) : frame_slot_le16(slot, at);
}

static int32_t unsigned_word(const struct reader *reader, const struct frame_slot *slot, size_t at)
{
    return field_unless(word(reader, slot, at), 0xFFFF);
}

static int32_t positive(const struct reader *reader, const struct frame_slot *slot, size_t at, int32_t step)
{
    return field_scaled(field_unless(unsigned_word(reader, slot, at), 0), 0, step);
}

static int32_t current_ma(const struct reader *reader, const struct frame_slot *slot, size_t at, int32_t step)
{
    return reader->current_offset ? field_scaled(unsigned_word(reader, slot, at), PYLON_HV_ZERO_CURRENT, step)
                                  : field_scaled(field_signed16(word(reader, slot, at)), 0, step);
}

static int32_t temperature_mdegc(const struct reader *reader, const struct frame_slot *slot, size_t at)
{
    return field_scaled(positive(reader, slot, at, 1), PYLON_HV_ZERO_DEGC, 100);
}

static void set(const struct reader *reader, enum reading_id id, const struct frame_slot *slot, int32_t value)
{
    telemetry_set(reader->telemetry, id, value, slot->taken_ms);
}

static void set_label(const struct reader *reader, enum reading_id id, const struct frame_slot *slot,
                      size_t at)
{
    int32_t number = word(reader, slot, at);
    if (known(number))
        telemetry_set_numbered(reader->telemetry, id, (uint16_t)number, '\0', 0, slot->taken_ms);
}

static bool word_within(const struct reader *reader, uint32_t id, size_t at, int32_t low, int32_t high)
{
    int32_t raw = word(reader, &reader->receiver->values[position(id)], at);
    return raw >= low && raw <= high;
}

/* Any one field can look right in both byte orders, so several vote. */
static int plausible_fields(const struct reader *reader, const struct frame_slot *limits)
{
    return hv_limits_plausible(word(reader, limits, 0), word(reader, limits, 2)) +
           word_within(reader, PYLON_HV_ID_MEASUREMENTS, 0, 300, 15000) +
           word_within(reader, PYLON_HV_ID_MEASUREMENTS, 4, PYLON_HV_ZERO_DEGC - 400,
                       PYLON_HV_ZERO_DEGC + 1000) +
           word_within(reader, PYLON_HV_ID_CELLS, 0, 1500, 5000) +
           word_within(reader, PYLON_HV_ID_CELLS, 2, 1500, 5000);
}

static bool near_offset(const struct reader *reader, uint32_t id, size_t at)
{
    return word_within(reader, id, at, PYLON_HV_ZERO_CURRENT - 10000, PYLON_HV_ZERO_CURRENT + 10000);
}

/* A wrong guess reads as about 3000 A. */
static void detect_variant(struct reader *reader, const struct frame_slot *limits)
{
    const struct reader swapped = { .receiver = reader->receiver, .big_endian = true };

    reader->big_endian = plausible_fields(&swapped, limits) > plausible_fields(reader, limits);
    reader->current_offset = near_offset(reader, PYLON_HV_ID_MEASUREMENTS, 2) ||
                             near_offset(reader, PYLON_HV_ID_LIMITS, 4) ||
                             near_offset(reader, PYLON_HV_ID_LIMITS, 6);
}

/* All zeros is no current in either variant. */
static int32_t limit_ma(const struct reader *reader, const struct frame_slot *slot, size_t at)
{
    int32_t raw = word(reader, slot, at);

    if (raw == 0xFFFF)
        return UNKNOWN;
    return raw == 0 ? 0 : current_ma(reader, slot, at, 100);
}

static void read_limits(const struct reader *reader, const struct frame_slot *slot)
{
    int32_t charge_ma = limit_ma(reader, slot, 4), discharge_ma = limit_ma(reader, slot, 6);

    if (slot->length == 0)
        return;
    if (!frame_slot_fresh(slot, reader->freshness, 0)) {
        telemetry_limits_expired(reader->telemetry, positive(reader, slot, 0, 100), slot->taken_ms);
        return;
    }
    set(reader, READING_CHARGE_VOLTAGE_LIMIT_MV, slot, positive(reader, slot, 0, 100));
    set(reader, READING_DISCHARGE_VOLTAGE_LIMIT_MV, slot, positive(reader, slot, 2, 100));
    if (known(charge_ma))
        set(reader, READING_CHARGE_CURRENT_LIMIT_MA, slot, max32(charge_ma, 0));
    /* Makers disagree on which side of the offset this one lies. */
    if (known(discharge_ma))
        set(reader, READING_DISCHARGE_CURRENT_LIMIT_MA, slot, abs32(discharge_ma));
}

static void read_measurements(const struct reader *reader, const struct dialect_options *options)
{
    const struct frame_slot *slot = fresh(reader, PYLON_HV_ID_MEASUREMENTS);
    set(reader, READING_VOLTAGE_MV, slot, field_scaled(unsigned_word(reader, slot, 0), 0, 100));
    set(reader, READING_CURRENT_MA, slot, current_ma(reader, slot, 2, hv_current_step(options)));
    set(reader, READING_TEMPERATURE_MDEGC, slot, temperature_mdegc(reader, slot, 4));
    set(reader, READING_SOC_MPERCENT, slot, field_mpercent(frame_slot_u8(slot, 6), 1000));
    set(reader, READING_SOH_MPERCENT, slot, field_mpercent(field_unless(frame_slot_u8(slot, 7), 0), 1000));

    slot = fresh(reader, PYLON_HV_ID_CELLS);
    if (known(positive(reader, slot, 0, 1))) {
        set(reader, READING_CELL_MAX_MV, slot, word(reader, slot, 0));
        set(reader, READING_CELL_MIN_MV, slot, unsigned_word(reader, slot, 2));
        set_label(reader, READING_CELL_MAX_ID, slot, 4);
        set_label(reader, READING_CELL_MIN_ID, slot, 6);
    }

    slot = fresh(reader, PYLON_HV_ID_CELL_TEMPERATURES);
    set(reader, READING_CELL_TEMPERATURE_MAX_MDEGC, slot, temperature_mdegc(reader, slot, 0));
    set(reader, READING_CELL_TEMPERATURE_MIN_MDEGC, slot, temperature_mdegc(reader, slot, 2));
    set_label(reader, READING_CELL_TEMPERATURE_MAX_ID, slot, 4);
    set_label(reader, READING_CELL_TEMPERATURE_MIN_ID, slot, 6);
}

static void read_status(const struct reader *reader)
{
    struct telemetry *telemetry = reader->telemetry;
    const struct frame_slot *slot = fresh(reader, PYLON_HV_ID_STATUS);

    if (slot->length == 8) {
        set(reader, READING_CHARGE_REQUESTED, slot, (slot->data[0] & PYLON_HV_STATUS_CHARGE_REQUEST) != 0);
        set(reader, READING_CYCLES, slot, word(reader, slot, 1));
        telemetry_add_flags(telemetry, fault_flags, ARRAY_SIZE(fault_flags), slot->data[3], 0);
        telemetry_add_flags(telemetry, protection_flags, ARRAY_SIZE(protection_flags),
                            (uint32_t)word(reader, slot, 6), (uint32_t)word(reader, slot, 4));
    }
    slot = fresh(reader, PYLON_HV_ID_PERMISSIONS);
    if (slot->length >= 2) {
        telemetry_permit(telemetry, READING_CHARGE_ALLOWED, slot->data[0] != PYLON_HV_FORBIDDEN,
                         slot->taken_ms);
        telemetry_permit(telemetry, READING_DISCHARGE_ALLOWED, slot->data[1] != PYLON_HV_FORBIDDEN,
                         slot->taken_ms);
    }
}

static void read_maker(const struct reader *reader, const struct frame_slot parts[2])
{
    uint8_t text[16] = { 0 };

    memcpy(text, parts[0].data, parts[0].length);
    memcpy(text + 8, parts[1].data, parts[1].length);
    telemetry_set_text(reader->telemetry, READING_MANUFACTURER, text, sizeof text, parts[0].taken_ms);
}

/* An inverter may ask for these only once, so they hold for as long as the pack is online. */
static void read_equipment(const struct reader *reader, bool online)
{
    const struct pylon_hv_receiver *receiver = reader->receiver;
    const struct frame_slot *versions = &receiver->equipment[position(PYLON_HV_ID_VERSIONS)];
    const struct frame_slot *layout = &receiver->equipment[position(PYLON_HV_ID_LAYOUT)];

    read_maker(reader, &receiver->values[position(PYLON_HV_ID_DEYE_MAKER)]);
    read_maker(reader, &receiver->equipment[position(PYLON_HV_ID_MAKER)]);
    if (versions->length >= 6)
        telemetry_set_numbered(reader->telemetry, READING_FIRMWARE_VERSION, versions->data[4], '.',
                               versions->data[5], versions->taken_ms);
    if (!online)
        return;
    set(reader, READING_CELL_COUNT, layout, positive(reader, layout, 0, 1));
    set(reader, READING_MODULES_ONLINE, layout, field_unless(frame_slot_u8(layout, 2), 0));
    set(reader, READING_CAPACITY_MAH, layout, positive(reader, layout, 6, 1000));
}

void pylon_hv_read(const struct pylon_hv_receiver *receiver, const struct dialect_options *options,
                   struct freshness *freshness, struct telemetry *telemetry)
{
    struct reader reader = { .receiver = receiver, .freshness = freshness, .telemetry = telemetry };
    const struct frame_slot *limits = &receiver->values[position(PYLON_HV_ID_LIMITS)];
    const char *name = dialect_names[DIALECT_PYLONTECH_HV];

    if (!receiver->heard || telemetry_known(telemetry, READING_DIALECT))
        return;

    bool online = telemetry_heard(telemetry, freshness, receiver->heard_ms);
    if (online)
        telemetry_set_text(telemetry, READING_DIALECT, name, strlen(name), receiver->heard_ms);
    detect_variant(&reader, limits);
    read_limits(&reader, limits);
    read_measurements(&reader, options);
    read_status(&reader);
    read_equipment(&reader, online);
}
