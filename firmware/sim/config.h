/* What the ini file says about the controller and the installation around it. */
#pragma once

#include "common/host/ini_keys.h"
#include "common/settings/check.h"
#include "firmware/board.h"

enum store_content {
    STORE_HOLDS_SETTINGS,
    STORE_BLANK,
    STORE_GARBAGE
};

struct sim_options {
    int32_t board; /* a place in sim_boards, or UNKNOWN */
    int32_t seed;
    int32_t wrap_at_ms; /* or UNKNOWN */
    int32_t store;      /* enum store_content */
};

struct sim_config {
    struct ini_file file;
    const struct ini_section *section; /* [sim], or NULL */
    struct sim_options options;
    const struct board *board;
    struct settings stored; /* what the controller is given */
    struct settings built; /* what it is wired to: the effective settings, but for those that [sim] repeats */
};

extern const struct ini_key sim_option_keys[];

/*
 * Reads the file, and the settings of `pack`, or of the first pack if that is NULL. These three report to
 * standard error. Call sim_config_free() whether they succeed or not.
 */
bool sim_config_read(struct sim_config *config, const char *path, const char *pack);
/* Has the settings checked for `board`; if that is NULL, for [sim]'s board or else the first that accepts. */
bool sim_config_choose_board(struct sim_config *config, const struct board *board, const char *pack);
void sim_config_free(struct sim_config *config);

void sim_config_refuse(struct sim_config *config, struct refusal refusal, const char *pack);

/* `keys` may be NULL. */
bool sim_keys_have(const struct ini_key *keys, const char *name);
/* Fills `target` from those entries of [sim] that `keys` names. */
void sim_config_read_keys(struct sim_config *config, const struct ini_key *keys, void *target);
