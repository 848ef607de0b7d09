/*
 * Records in one area of the store. They are appended round a ring of sectors, which levels the wear, and the
 * sector with the newest record is never erased, so a power cut leaves either that record or the next.
 *
 *     header: "pg", format, payload words | sequence | payload | CRC-32 of those | witness, in STORE_SETTINGS
 *
 * The witness is written last and repeats the sequence. It tells a record that was whole and is now damaged
 * from one that a power cut interrupted, so that damage never brings back older settings unnoticed.
 */
#pragma once

#include "firmware/board.h"

#define JOURNAL_PAYLOAD_WORDS_MAX 255

struct journal_record {
    uint32_t at; /* word index in the area */
    uint32_t sequence;
    uint8_t format, words;
};

struct journal {
    struct store_geometry geometry;
    struct journal_record newest; /* sequence 0: none */
    bool damaged;                 /* `newest` cannot be read */
    uint8_t area, sector;
    uint8_t erased_ahead;
    uint8_t failures; /* in a row */
    uint16_t free_at; /* in `sector` */
    uint16_t written; /* words of the record in hand, which ends at `free_at` */
    uint32_t crc;
    uint32_t erases; /* lets a slow reader see that its record may have gone */
};

enum journal_progress {
    JOURNAL_WRITING,
    JOURNAL_WRITTEN,
    JOURNAL_FAILED
};

/* Those that touch the store need it idle: see hal_store_busy(). */

void journal_open(struct journal *journal, const struct board *board, enum store_area area);
uint32_t journal_payload_word(const struct journal *journal, const struct journal_record *record,
                              unsigned index);
/* Whether a whole record starts at `at` with a sequence above `after` and up to `at_most`. */
bool journal_record_at(const struct journal *journal, uint32_t at, uint32_t after, uint32_t at_most,
                       struct journal_record *ret_record);

/* How many records of this size can be written with no erase. */
unsigned journal_room(const struct journal *journal, unsigned words);
/* Call it with the same record until it has ended. It waits for `may_erase` if it has to. */
enum journal_progress journal_write(struct journal *journal, uint8_t format, const uint32_t *payload,
                                    unsigned words, bool may_erase);
void journal_abandon(struct journal *journal);
/* Erases a sector ahead of need. False if there is room enough. */
bool journal_prepare(struct journal *journal);

/* These two touch no hardware. */
unsigned journal_payload_words_max(const struct board *board, enum store_area area);
void journal_image(const struct board *board, enum store_area area, uint8_t format, const uint32_t *payload,
                   unsigned words, uint32_t *ret_words);
