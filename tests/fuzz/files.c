/* Files in memory, in place of those that the parsers read and the streams that they print to. */
#include <sys/mman.h>
#include <unistd.h>

#include "tests/fuzz/fuzz.h"

struct capture {
    size_t length;
    char text[1 << 20];
};

/* libFuzzer gives a target no context, so here and in the targets what outlives an input is static. */
static struct capture output, errors;
static struct {
    int fd;
    char path[32];
} files[FILE_SLOTS];

static ssize_t capture_write(void *cookie, const char *bytes, size_t count)
{
    struct capture *capture = cookie;

    if (capture->length + count >= sizeof capture->text)
        capture->length = 0;
    if (count < sizeof capture->text) {
        memcpy(capture->text + capture->length, bytes, count);
        capture->length += count;
    }
    return (ssize_t)count;
}

/* libFuzzer and the sanitizers keep the real streams. */
void capture_start(void)
{
    stdout = fopencookie(&output, "w", (cookie_io_functions_t){ .write = capture_write });
    stderr = fopencookie(&errors, "w", (cookie_io_functions_t){ .write = capture_write });
}

static const char *take_text(struct capture *capture, FILE *stream)
{
    fflush(stream);
    capture->text[capture->length] = '\0';
    capture->length = 0;
    return capture->text;
}

const char *captured_output(void)
{
    return take_text(&output, stdout);
}

const char *captured_errors(void)
{
    return take_text(&errors, stderr);
}

const char *file_holding(unsigned slot, const void *bytes, size_t size)
{
    if (!files[slot].path[0]) {
        files[slot].fd = memfd_create("input", MFD_CLOEXEC);
        snprintf(files[slot].path, sizeof files[slot].path, "/proc/self/fd/%d", files[slot].fd);
    }
    REQUIRE(pwrite(files[slot].fd, bytes, size, 0) == (ssize_t)size);
    REQUIRE(ftruncate(files[slot].fd, (off_t)size) == 0);
    return files[slot].path;
}
