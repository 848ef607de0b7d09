#include "firmware/app/storage/journal.h"

#include "common/bytes.h"
#include "common/crc.h"

#define ERASED UINT32_MAX
#define HEADER_MAGIC 0x7067
#define WITNESS_MAGIC UINT32_C(0xA5C3E)
#define WITNESS_SEQUENCE 0xFFFU
#define LOST_RECORDS_MAX 64 /* more than any board's area holds */
#define LEADING_WORDS 2
#define WRITES_PER_CALL 4
#define TRIES 3

static unsigned record_words(unsigned area, unsigned payload_words)
{
    return LEADING_WORDS + payload_words + 1 + (area == STORE_SETTINGS);
}

static uint32_t witness_of(uint32_t sequence)
{
    return WITNESS_MAGIC << 12 | (sequence & WITNESS_SEQUENCE);
}

static uint32_t crc_add_word(uint32_t crc, uint32_t word)
{
    uint8_t bytes[4];

    put_le32(bytes, word);
    return crc32_add(crc, bytes, sizeof bytes);
}

/* Call it for each index in turn, with `crc` 0 at first. */
static uint32_t next_word(const struct journal_record *record, const uint32_t *payload, unsigned index,
                          uint32_t *crc)
{
    const unsigned crc_index = LEADING_WORDS + (unsigned)record->words;
    uint32_t word;

    if (index >= crc_index)
        return index == crc_index ? *crc : witness_of(record->sequence);
    if (index == 0)
        word = (uint32_t)HEADER_MAGIC << 16 | (uint32_t)record->format << 8 | record->words;
    else
        word = index == 1 ? record->sequence : payload[index - LEADING_WORDS];
    *crc = crc_add_word(*crc, word);
    return word;
}

static uint32_t read_word(const struct journal *journal, uint32_t at)
{
    return hal_store_read((enum store_area)journal->area, at);
}

uint32_t journal_payload_word(const struct journal *journal, const struct journal_record *record,
                              unsigned index)
{
    return read_word(journal, record->at + LEADING_WORDS + index);
}

bool journal_record_at(const struct journal *journal, uint32_t at, uint32_t after, uint32_t at_most,
                       struct journal_record *ret_record)
{
    const uint32_t header = read_word(journal, at), sector_words = journal->geometry.sector_words;
    const uint8_t words = (uint8_t)header;
    uint32_t crc = 0;

    if (header >> 16 != HEADER_MAGIC || at % sector_words + record_words(journal->area, words) > sector_words)
        return false;
    const uint32_t sequence = read_word(journal, at + 1), crc_at = at + LEADING_WORDS + words;
    if (sequence <= after || sequence > at_most)
        return false;
    for (uint32_t i = at; i < crc_at; i++)
        crc = crc_add_word(crc, read_word(journal, i));
    if (crc != read_word(journal, crc_at))
        return false;
    *ret_record = (struct journal_record){ at, sequence, (uint8_t)(header >> 8), words };
    return true;
}

static unsigned used_words(const struct journal *journal, unsigned sector)
{
    unsigned used = journal->geometry.sector_words;

    while (used && read_word(journal, sector * journal->geometry.sector_words + used - 1) == ERASED)
        used--;
    return used;
}

static unsigned sector_ahead(const struct journal *journal, unsigned distance)
{
    return (journal->sector + distance) % journal->geometry.sectors;
}

static void find_damage(struct journal *journal, uint32_t area_words)
{
    const uint32_t sequence = journal->newest.sequence;

    for (uint32_t at = 0; at < area_words; at++) {
        const uint32_t word = read_word(journal, at);
        const uint32_t ahead = (word - sequence) & WITNESS_SEQUENCE, lost = sequence + ahead;

        if (word == witness_of(lost) && lost > journal->newest.sequence &&
            (!sequence || ahead <= LOST_RECORDS_MAX)) {
            journal->newest = (struct journal_record){ .at = at, .sequence = lost };
            journal->damaged = true;
        }
    }
}

void journal_open(struct journal *journal, const struct board *board, enum store_area area)
{
    const struct store_geometry geometry = board->store[area];
    const uint32_t area_words = (uint32_t)geometry.sector_words * geometry.sectors;

    /* With no record, the last sector counts as full, and so writing starts in the first. */
    *journal = (struct journal){ .geometry = geometry,
                                 .area = (uint8_t)area,
                                 .sector = (uint8_t)(geometry.sectors - 1),
                                 .free_at = geometry.sector_words };
    /* Backwards, so that a sector costs one CRC and not one a record: the watchdog is already running. */
    for (uint32_t at = area_words; at--;)
        journal_record_at(journal, at, journal->newest.sequence, UINT32_MAX - 1, &journal->newest);
    if (area == STORE_SETTINGS)
        find_damage(journal, area_words);
    if (journal->newest.sequence) {
        const uint32_t end = journal->newest.at % geometry.sector_words +
                             (journal->damaged ? 1 : record_words(area, journal->newest.words));

        journal->sector = (uint8_t)(journal->newest.at / geometry.sector_words);
        journal->free_at = (uint16_t)max32((int32_t)used_words(journal, journal->sector), (int32_t)end);
    }
    while (journal->erased_ahead + 1 < geometry.sectors &&
           !used_words(journal, sector_ahead(journal, journal->erased_ahead + 1U)))
        journal->erased_ahead++;
}

unsigned journal_room(const struct journal *journal, unsigned words)
{
    const unsigned size = record_words(journal->area, words), sector_words = journal->geometry.sector_words;

    return (sector_words - journal->free_at) / size + journal->erased_ahead * (sector_words / size);
}

static bool holds_newest(const struct journal *journal, unsigned sector)
{
    return journal->newest.sequence && journal->newest.at / journal->geometry.sector_words == sector;
}

static void erase(struct journal *journal, unsigned sector)
{
    hal_store_erase((enum store_area)journal->area, sector);
    journal->erases++;
}

bool journal_prepare(struct journal *journal)
{
    const unsigned sector_words = journal->geometry.sector_words, sectors = journal->geometry.sectors;
    const unsigned free_words = (journal->erased_ahead + 1U) * sector_words - journal->free_at;

    /* Three eighths leave both some room and some history, even in a ring of two sectors. */
    if (!journal->newest.sequence || journal->written || free_words >= sector_words * sectors * 3 / 8)
        return false;
    const unsigned sector = sector_ahead(journal, journal->erased_ahead + 1U);
    if (holds_newest(journal, sector))
        return false;
    erase(journal, sector);
    journal->erased_ahead++;
    return true;
}

/* True once the record can start at `free_at`. */
static bool make_room(struct journal *journal, unsigned size, bool may_erase)
{
    if (journal->free_at + size <= journal->geometry.sector_words)
        return true;
    const bool erased = journal->erased_ahead > 0;
    if (!erased && !may_erase)
        return false;
    /* After failed writes have filled this sector, the next may still hold the only good record. */
    if (!holds_newest(journal, sector_ahead(journal, 1)))
        journal->sector = (uint8_t)sector_ahead(journal, 1);
    journal->free_at = 0;
    if (erased)
        journal->erased_ahead--;
    else
        erase(journal, journal->sector);
    return erased;
}

static enum journal_progress verify(struct journal *journal, const struct journal_record *record)
{
    journal->written = 0;
    if (journal_record_at(journal, record->at, record->sequence - 1, record->sequence, &journal->newest)) {
        journal->damaged = false;
        journal->failures = 0;
        return JOURNAL_WRITTEN;
    }
    if (journal->failures < TRIES)
        journal->failures++;
    return journal->failures < TRIES ? JOURNAL_WRITING : JOURNAL_FAILED;
}

enum journal_progress journal_write(struct journal *journal, uint8_t format, const uint32_t *payload,
                                    unsigned words, bool may_erase)
{
    const unsigned size = record_words(journal->area, words);

    if (!journal->written) {
        if (!make_room(journal, size, may_erase))
            return JOURNAL_WRITING;
        journal->crc = 0;
    }
    const struct journal_record record = { (uint32_t)(journal->sector * journal->geometry.sector_words +
                                                      journal->free_at - journal->written),
                                           journal->newest.sequence + 1, format, (uint8_t)words };
    for (unsigned i = 0; i < WRITES_PER_CALL && !hal_store_busy(); i++) {
        if (journal->written == size)
            return verify(journal, &record);
        hal_store_write((enum store_area)journal->area, record.at + journal->written,
                        next_word(&record, payload, journal->written, &journal->crc));
        journal->written++;
        journal->free_at++;
    }
    return JOURNAL_WRITING;
}

void journal_abandon(struct journal *journal)
{
    /* The record may be whole already, and its sequence must not be used twice. */
    const uint32_t end = (uint32_t)(journal->sector * journal->geometry.sector_words + journal->free_at);

    if (journal->written)
        journal_record_at(journal, end - journal->written, journal->newest.sequence, UINT32_MAX,
                          &journal->newest);
    journal->written = 0;
}

unsigned journal_payload_words_max(const struct board *board, enum store_area area)
{
    return (unsigned)min32(board->store[area].sector_words - (int32_t)record_words(area, 0),
                           JOURNAL_PAYLOAD_WORDS_MAX);
}

void journal_image(const struct board *board, enum store_area area, uint8_t format, const uint32_t *payload,
                   unsigned words, uint32_t *ret_words)
{
    const struct journal_record record = { 0, 1, format, (uint8_t)words };
    const unsigned area_words = (unsigned)board->store[area].sector_words * board->store[area].sectors;
    uint32_t crc = 0;

    for (unsigned i = 0; i < area_words; i++)
        ret_words[i] = i < record_words(area, words) ? next_word(&record, payload, i, &crc) : ERASED;
}
