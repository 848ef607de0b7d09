/* The optional frames, on which makers differ most. Where two give the same thing, the better is read last.
 */
#include "common/inverter/lv_reader.h"

static void set(const struct lv_reader *reader, enum reading_id id, const struct frame_slot *slot,
                int32_t value)
{
    telemetry_set(reader->telemetry, id, value, slot->taken_ms);
}

static void read_cell_range(const struct lv_reader *reader, const struct frame_slot *slot, size_t at)
{
    set(reader, READING_CELL_MAX_MV, slot, lv_positive(slot, at));
    set(reader, READING_CELL_MIN_MV, slot, lv_positive(slot, at + 2));
}

static void read_temperature_range(const struct lv_reader *reader, const struct frame_slot *slot, size_t at)
{
    set(reader, READING_CELL_TEMPERATURE_MAX_MDEGC, slot, field_scaled(lv_signed(slot, at), 0, 100));
    set(reader, READING_CELL_TEMPERATURE_MIN_MDEGC, slot, field_scaled(lv_signed(slot, at + 2), 0, 100));
}

static void read_victron_cells(const struct lv_reader *reader)
{
    static const enum reading_id labels[] = { READING_CELL_MIN_ID, READING_CELL_MAX_ID,
                                              READING_CELL_TEMPERATURE_MIN_ID,
                                              READING_CELL_TEMPERATURE_MAX_ID };
    const struct frame_slot *slot = lv_fresh(reader, LV_ID_CELLS);
    int32_t max_mv = lv_positive(slot, 2);

    /* Beside a real highest cell, a lowest of 0 is a dead cell and not an unused field. */
    set(reader, READING_CELL_MIN_MV, slot, known(max_mv) ? lv_unsigned(slot, 0) : lv_positive(slot, 0));
    set(reader, READING_CELL_MAX_MV, slot, max_mv);
    set(reader, READING_CELL_TEMPERATURE_MIN_MDEGC, slot,
        field_scaled(lv_positive(slot, 4), LV_ZERO_DEGC_K, 1000));
    set(reader, READING_CELL_TEMPERATURE_MAX_MDEGC, slot,
        field_scaled(lv_positive(slot, 6), LV_ZERO_DEGC_K, 1000));

    for (unsigned i = 0; i < ARRAY_SIZE(labels); i++) {
        slot = lv_fresh(reader, LV_ID_CELL_LABELS + i);
        telemetry_set_text(reader->telemetry, labels[i], slot->data, slot->length, slot->taken_ms);
    }
}

/* Seplos and Eco-Worthy put numbers where others have their name. No text passes for two cell voltages. */
static bool name_is_binary(const struct frame_slot *name)
{
    return lv_holds_cell_range(name, 4);
}

static void read_cells(const struct lv_reader *reader)
{
    const struct frame_slot *name = lv_fresh(reader, LV_ID_NAME);

    if (reader->dialect == DIALECT_LUXPOWER)
        read_cell_range(reader, lv_fresh(reader, LV_ID_SOC), 4);
    if (reader->dialect != DIALECT_DISCOVER)
        read_victron_cells(reader);
    if (name_is_binary(name)) {
        read_temperature_range(reader, name, 0);
        read_cell_range(reader, name, 4);
    }
    if (reader->dialect == DIALECT_DEYE) {
        read_cell_range(reader, lv_fresh(reader, LV_ID_DEYE_CELLS), 0);
        read_temperature_range(reader, lv_fresh(reader, LV_ID_DEYE_CELLS), 4);
    }
}

static void read_modules(const struct lv_reader *reader)
{
    static const enum reading_id counts[] = { READING_MODULES_ONLINE, READING_MODULES_BLOCKING_CHARGE,
                                              READING_MODULES_BLOCKING_DISCHARGE, READING_MODULES_OFFLINE };
    const struct frame_slot *flags = lv_fresh(reader, LV_ID_FLAGS);
    const struct frame_slot *victron = lv_fresh(reader, LV_ID_MODULES);
    const struct frame_slot *deye = lv_fresh(reader, LV_ID_DEYE_MODULES);

    switch (reader->dialect) {
    case DIALECT_DISCOVER:
        return;
    case DIALECT_SIMPBMS: /* for a while it kept its outputs in the other fields */
        set(reader, READING_MODULES_ONLINE, victron, lv_unsigned(victron, 0));
        return;
    case DIALECT_DEYE:
        for (size_t i = 0; i < ARRAY_SIZE(counts); i++)
            set(reader, counts[i], deye, frame_slot_u8(deye, i));
        return;
    case DIALECT_PYLONTECH:
    case DIALECT_LUXPOWER:
        set(reader, READING_MODULES_ONLINE, flags, field_unless(frame_slot_u8(flags, 4), 0));
        break;
    default:
        break;
    }
    for (size_t i = 0; i < ARRAY_SIZE(counts); i++)
        set(reader, counts[i], victron, lv_unsigned(victron, 2 * i));
}

/* In its Victron profile a Deye calls itself PYLON, but signs 0x35F. */
static bool model_is_deyes(const struct frame_slot *model)
{
    return model->length == 8 && model->data[6] == 'D' && model->data[7] == 'Y';
}

static void set_charge(const struct lv_reader *reader, enum reading_id id, unsigned frame, size_t at,
                       int32_t step_mah)
{
    const struct frame_slot *slot = lv_fresh(reader, frame);
    set(reader, id, slot, field_scaled(lv_positive(slot, at), 0, step_mah));
}

static void read_capacity(const struct lv_reader *reader)
{
    const struct lv_receiver *receiver = reader->receiver;

    if (lv_maker_begins(receiver, "BYD") || lv_maker_begins(receiver, "PYTES"))
        set_charge(reader, READING_REMAINING_MAH, LV_ID_MODEL, 4, 1000);
    else
        set_charge(reader, READING_CAPACITY_MAH, LV_ID_MODEL, 4,
                   model_is_deyes(lv_slot(receiver, LV_ID_MODEL)) ? 100 : 1000);

    if (reader->dialect == DIALECT_DEYE && lv_maker_begins(receiver, "DY"))
        set_charge(reader, READING_CAPACITY_MAH, LV_ID_MAKER, 6, 100);
    if (reader->dialect == DIALECT_LUXPOWER &&
        frame_slot_le16(lv_slot(receiver, LV_ID_FLAGS), 5) != ('P' | 'N' << 8))
        set_charge(reader, READING_CAPACITY_MAH, LV_ID_FLAGS, 5, 1000);
    if (reader->dialect == DIALECT_DISCOVER) {
        set_charge(reader, READING_CAPACITY_MAH, LV_ID_MAKER_SPECIFIC, 0, 1000);
        set_charge(reader, READING_REMAINING_MAH, LV_ID_MAKER_SPECIFIC, 2, 1000);
    }
    set_charge(reader, READING_CAPACITY_MAH, LV_ID_CAPACITY, 0, 1000);
}

static int32_t energy_wh(const struct frame_slot *slot, size_t at)
{
    if (at + 4 > slot->length || get_le32(slot->data + at) == UINT32_MAX)
        return UNKNOWN;
    return clamp32((int64_t)get_le32(slot->data + at) * 100, 0, INT32_MAX);
}

void lv_read_details(const struct lv_reader *reader)
{
    const struct frame_slot *energy = lv_fresh(reader, LV_ID_ENERGY);

    read_cells(reader);
    read_modules(reader);
    read_capacity(reader);
    set(reader, READING_CHARGED_WH, energy, energy_wh(energy, 0));
    set(reader, READING_DISCHARGED_WH, energy, energy_wh(energy, 4));
}

static void read_text(const struct lv_reader *reader, enum reading_id id, unsigned first_frame,
                      unsigned frames)
{
    const struct frame_slot *slots = lv_slot(reader->receiver, first_frame);
    uint8_t text[16] = { 0 };

    for (size_t i = 0; i < frames; i++)
        memcpy(text + 8 * i, slots[i].data, slots[i].length);
    telemetry_set_text(reader->telemetry, id, text, sizeof text, slots->taken_ms);
}

/* Names do not expire: they say whose silence it is. */
void lv_read_identity(const struct lv_reader *reader)
{
    const struct frame_slot *model = lv_slot(reader->receiver, LV_ID_MODEL);

    read_text(reader, READING_MANUFACTURER, LV_ID_MAKER, 1);
    read_text(reader, READING_SERIAL, LV_ID_SERIAL, 2);
    read_text(reader, READING_PRODUCT, LV_ID_FAMILY, 1);
    if (!name_is_binary(lv_slot(reader->receiver, LV_ID_NAME)))
        read_text(reader, READING_PRODUCT, LV_ID_NAME, 2);
    if (known(lv_positive(model, 2)) && !model_is_deyes(model))
        telemetry_set_numbered(reader->telemetry, READING_FIRMWARE_VERSION, model->data[2], '.',
                               model->data[3], model->taken_ms);
}
