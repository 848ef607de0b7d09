#include "firmware/core/modes/evcc_history.h"

#include "common/faults.h"

#define OTHER (EVCC_LETTERS - 1)

/* A letter's first row names it. */
static const struct {
    uint8_t fault;
    char letter;
} letters[] = {
    { FAULT_MODULE_LOOP, 'A' },
    { FAULT_BATTERY_MONITOR, 'B' },
    { FAULT_MODULE_SILENT, 'C' },
    { FAULT_CELL_OVERVOLTAGE, 'D' },
    { FAULT_CELL_UNDERVOLTAGE, 'E' },
    { FAULT_OVERTEMPERATURE, 'F' },
    { FAULT_UNDERTEMPERATURE, 'G' },
    { FAULT_SUPPLY_HIGH, 'H' },
    { FAULT_SUPPLY_LOW, 'I' },
    { FAULT_WATER1, 'J' },
    { FAULT_WATER2, 'K' },
    { FAULT_MODULE_COUNT, 'L' },
    { FAULT_MODULE_FAULT, 'A' },
    { FAULT_MODULE_CHECKSUM, 'C' },
    { FAULT_MODULE_FRAME_MISSING, 'C' },
    { FAULT_CHARGE_OVERTEMPERATURE, 'F' },
    { FAULT_CHARGE_UNDERTEMPERATURE, 'G' },
    { FAULT_CELL_COUNT, 'L' },
    { FAULT_MODULE_SILENT, 'L' },
};

static uint16_t letters_of(uint64_t faults)
{
    uint64_t others = faults;
    unsigned found = 0;

    for (size_t i = 0; i < ARRAY_SIZE(letters); i++) {
        if (faults & FAULT_BIT(letters[i].fault))
            found |= 1U << (letters[i].letter - 'A');
        others &= ~FAULT_BIT(letters[i].fault);
    }
    for (const struct fault *fault = fault_table; others; fault++, others >>= 1)
        if (others & 1 && fault->reaction != REACT_WARN)
            found |= 1U << OTHER;
    return (uint16_t)found;
}

void evcc_history_start(struct evcc_history *history)
{
    *history = (struct evcc_history){ .cell_min_mv = UNKNOWN, .cell_max_mv = UNKNOWN, .hottest_dc = UNKNOWN };
}

void evcc_history_step(struct evcc_history *history, const struct pack_report *report, uint32_t time_s)
{
    /* UNKNOWN is the lowest number, so only the minimum needs care. */
    history->cell_max_mv = max32(history->cell_max_mv, report->cell_max_mv);
    history->hottest_dc = max32(history->hottest_dc, report->temperature_max_dc);
    if (known(report->cell_min_mv) &&
        (!known(history->cell_min_mv) || report->cell_min_mv < history->cell_min_mv))
        history->cell_min_mv = report->cell_min_mv;
    if (report->faults == history->faults)
        return;

    const uint16_t active = letters_of(report->faults);

    for (unsigned letter = 0; letter < EVCC_LETTERS; letter++)
        if ((active & ~history->active) >> letter & 1)
            history->last_s[letter] = time_s;
    history->faults = report->faults;
    history->active = active;
    history->sticky |= active;
}

void evcc_add_letters(struct text *text, uint16_t set)
{
    if (!set)
        text_add(text, "none");
    for (unsigned letter = 0; letter < EVCC_LETTERS; letter++)
        if (set >> letter & 1)
            text_add_char(text, (char)('A' + letter));
}

const char *evcc_letter_name(unsigned letter)
{
    return letter < OTHER ? fault_table[letters[letter].fault].name : "other";
}
