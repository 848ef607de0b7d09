#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/host/text_file.h"
#include "common/number.h"
#include "tests/unit/unit.h"

static struct text_file *file_of(const void *bytes, size_t count)
{
    struct text_file *file = NULL;
    int fd = memfd_create("text", 0);

    assert_int_equal(pwrite(fd, bytes, count, 0), count);
    assert_int_equal(text_file_adopt(fd, &file), 0);
    return file;
}

/* Each read gets one byte, so every character and line end is cut in two. */
static struct text_file *trickle_of(const char *bytes, size_t count)
{
    struct text_file *file = NULL;
    int ends[2];

    assert_int_equal(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends), 0);
    for (size_t i = 0; i < count; i++)
        assert_int_equal(write(ends[1], bytes + i, 1), 1);
    close(ends[1]);
    assert_int_equal(text_file_adopt(ends[0], &file), 0);
    return file;
}

static void assert_lines(struct text_file *file, const char *const *expected, size_t count)
{
    struct text_line line;

    for (size_t i = 0; i < count; i++) {
        assert_int_equal(text_file_read_line(file, &line), 1);
        assert_string_equal(line.text, expected[i]);
        assert_int_equal(line.number, i + 1);
    }
    assert_int_equal(text_file_read_line(file, &line), 0);
    assert_int_equal(text_file_read_line(file, &line), 0);
    text_file_close(file);
}

#define BYTES(literal) literal, sizeof(literal) - 1

static void every_encoding_and_line_end_gives_the_same_lines(void **state)
{
    static const char *const lines[] = { "xy°", "", "🔋" };
    static const struct {
        const char *bytes;
        size_t count;
    } files[] = {
        { BYTES("xy°\n\n🔋\n") },
        { BYTES("xy°\r\n\r\n🔋\r\n") },
        { BYTES("xy°\r\r🔋") },
        { BYTES("xy°\n\r\n🔋\r") },
        { BYTES("\xEF\xBB\xBFxy°\n\n🔋") },
        { BYTES("\xFF\xFEx\0y\0\xB0\0\r\0\n\0\r\0\n\0\x3D\xD8\x0B\xDD") },
        { BYTES("\xFE\xFF\0x\0y\0\xB0\0\n\0\n\xD8\x3D\xDD\x0B\0\n") },
        { BYTES("x\0y\0\xB0\0\n\0\n\0\x3D\xD8\x0B\xDD") },
        { BYTES("\0x\0y\0\xB0\0\n\0\n\xD8\x3D\xDD\x0B") },
    };

    for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
        assert_lines(file_of(files[i].bytes, files[i].count), lines, ARRAY_SIZE(lines));
        assert_lines(trickle_of(files[i].bytes, files[i].count), lines, ARRAY_SIZE(lines));
    }
}

static void tiny_and_broken_files(void **state)
{
    assert_lines(file_of(BYTES("")), NULL, 0);
    assert_lines(file_of(BYTES("\xEF\xBB\xBF")), NULL, 0);
    assert_lines(file_of(BYTES("a")), (const char *[]){ "a" }, 1);
    assert_lines(file_of(BYTES("\xFF\xFE\x3D\xD8x\0\x3D\xD8")), (const char *[]){ "\uFFFDx\uFFFD" }, 1);
}

static void a_line_that_is_too_long_is_cut_and_the_next_is_whole(void **state)
{
    static const size_t lengths[] = { TEXT_LINE_MAX, TEXT_LINE_MAX + 1, 5 * TEXT_LINE_MAX };
    static char bytes[5 * TEXT_LINE_MAX + sizeof "\r\nnext"];
    struct text_line line;

    for (size_t i = 0; i < ARRAY_SIZE(lengths); i++) {
        memset(bytes, 'x', lengths[i]);
        memcpy(bytes + lengths[i], "\r\nnext", sizeof "\r\nnext");
        struct text_file *file = file_of(bytes, strlen(bytes));

        assert_int_equal(text_file_read_line(file, &line), 1);
        assert_int_equal(strlen(line.text), TEXT_LINE_MAX);
        assert_int_equal(line.truncated, i > 0);
        assert_int_equal(text_file_read_line(file, &line), 1);
        assert_string_equal(line.text, "next");
        assert_int_equal(line.number, 2);
        text_file_close(file);
    }
}

static void errors_are_reported(void **state)
{
    struct text_file *file = NULL;
    struct text_line line;

    assert_int_equal(text_file_open("/nonexistent/file", &file), -ENOENT);
    assert_int_equal(text_file_open("/", &file), 0);
    assert_int_equal(text_file_read_line(file, &line), -EISDIR);
    text_file_close(file);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_encoding_and_line_end_gives_the_same_lines),
        cmocka_unit_test(tiny_and_broken_files),
        cmocka_unit_test(a_line_that_is_too_long_is_cut_and_the_next_is_whole),
        cmocka_unit_test(errors_are_reported),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
