/* Lines of text as people save it: UTF-8 or UTF-16, with or without a byte order mark, and with LF, CRLF or
 * CR line ends. Memory use is constant, and pipes work as well as files. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TEXT_LINE_MAX 65536

struct text_line {
    char *text;      /* UTF-8 with a NUL in place of the line end. Writable, and valid until the next read */
    size_t length;   /* more than strlen() if the line holds a NUL */
    uint64_t number; /* from 1 */
    bool truncated;  /* only the first TEXT_LINE_MAX bytes are here */
};

struct text_file;

/* Both return 0 or a negative errno. The second takes the descriptor over, also when it fails. */
int text_file_open(const char *path, struct text_file **ret_file);
int text_file_adopt(int fd, struct text_file **ret_file);

/* Returns 1 with a line, 0 at the end, or a negative errno. */
int text_file_read_line(struct text_file *file, struct text_line *line);

/* Why a reader of text should give up at this line, or NULL. Reading on might never end: /dev/zero has none.
 */
const char *text_line_problem(const struct text_line *line);

/* Files that were joined keep their byte order marks, and text from a web page has no-break spaces. Makes
 * them spaces, and returns whether there were any. */
bool text_blank_invisible(char *text);

/* Accepts NULL. */
void text_file_close(struct text_file *file);
