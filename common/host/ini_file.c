#include "common/host/ini_file.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "common/host/utf8.h"

static void report(struct ini_file *file, unsigned line, const char *prefix, const char *format, va_list list)
{
    char text[1024];

    vsnprintf(text, sizeof text, format, list);
    utf8_make_printable(text);
    if (line)
        fprintf(file->messages, "%s:%u: %s%s\n", file->path, line, prefix, text);
    else
        fprintf(file->messages, "%s: %s%s\n", file->path, prefix, text);
}

void ini_error(struct ini_file *file, unsigned line, const char *format, ...)
{
    va_list list;

    file->error_count++;
    if (file->error_count == INI_FILE_MAX_ERRORS + 1)
        fprintf(file->messages, "%s: further errors are not shown\n", file->path);
    if (file->error_count > INI_FILE_MAX_ERRORS)
        return;
    va_start(list, format);
    report(file, line, "", format, list);
    va_end(list);
}

void ini_warning(struct ini_file *file, unsigned line, const char *format, ...)
{
    va_list list;

    va_start(list, format);
    report(file, line, "warning: ", format, list);
    va_end(list);
}

const struct ini_section *ini_find_section(const struct ini_file *file, const char *kind, const char *name)
{
    for (size_t i = 0; i < file->section_count; i++) {
        const struct ini_section *section = &file->sections[i];

        if (strcmp(section->kind, kind) == 0 && (!name || strcmp(section->name, name) == 0))
            return section;
    }
    return NULL;
}

const struct ini_entry *ini_find_entry(const struct ini_section *section, const char *key)
{
    for (size_t i = 0; section && i < section->entry_count; i++)
        if (strcmp(section->entries[i].key, key) == 0)
            return &section->entries[i];
    return NULL;
}

unsigned ini_line_of(const struct ini_section *section, const char *key)
{
    const struct ini_entry *entry = ini_find_entry(section, key);

    if (entry)
        return entry->line;
    return section ? section->line : 0;
}

void ini_file_free(struct ini_file *file)
{
    for (size_t i = 0; i < file->section_count; i++) {
        struct ini_section *section = &file->sections[i];

        for (size_t j = 0; j < section->entry_count; j++) {
            free(section->entries[j].key);
            free(section->entries[j].value);
            free(section->entries[j].literal);
        }
        free(section->entries);
        free(section->title);
        free(section->kind);
    }
    free(file->sections);
    file->sections = NULL;
    file->section_count = 0;
}
