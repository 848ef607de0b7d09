/* An ini file in memory, however it was saved, with the line of everything in it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

#define INI_FILE_MAX_ERRORS 20
#define INI_FILE_MAX_LINES 100000
#define INI_FILE_MAX_SECTION_KEYS 1000
#define INI_FILE_MAX_SECTIONS 200

struct ini_entry {
    char *key;     /* in lower case, with "_" for "-" and " " */
    char *value;   /* without quotes or a comment after it */
    char *literal; /* for passwords: ";" and "#" are kept, unless they follow a quoted value */
    unsigned line;
};

/* "[Pack.Main]" has the title "pack.main", the kind "pack" and the name "main". */
struct ini_section {
    char *title, *kind;
    const char *name; /* "" if there is none */
    unsigned line;
    struct ini_entry *entries;
    size_t entry_count;
};

struct ini_file {
    const char *path;
    FILE *messages;
    unsigned error_count;
    struct ini_section *sections;
    size_t section_count;
};

/* Errors go to `messages`, now and later. False if there were any. Call ini_file_free() either way. */
bool ini_file_read(struct ini_file *file, const char *path, FILE *messages);
void ini_file_free(struct ini_file *file);

/* These return NULL for what is absent. `name` may be NULL for any name, and `section` may be NULL. */
const struct ini_section *ini_find_section(const struct ini_file *file, const char *kind, const char *name);
const struct ini_entry *ini_find_entry(const struct ini_section *section, const char *key);

/* The key's line, or else the section's. */
unsigned ini_line_of(const struct ini_section *section, const char *key);

/* Prints "PATH:LINE: text". Line 0 stands for the whole file. */
__attribute__((format(printf, 3, 4))) void ini_error(struct ini_file *file, unsigned line, const char *format,
                                                     ...);
__attribute__((format(printf, 3, 4))) void ini_warning(struct ini_file *file, unsigned line,
                                                       const char *format, ...);
