#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "daemon/clock.h"
#include "daemon/log.h"
#include "tests/unit/unit.h"

static void the_last_of_too_many_changes_is_logged_in_the_end(void **state)
{
    struct log_subject subject = { .window_start_ms = clock_now_ms() };
    const int standard_error = dup(STDERR_FILENO);
    FILE *log = tmpfile();
    char line[200];
    unsigned lines = 0;

    assert_non_null(log);
    dup2(fileno(log), STDERR_FILENO);
    for (unsigned change = 1; change <= 25; change++)
        log_change(&subject, LOG_INFO, "change %u", change);
    log_change(&subject, LOG_INFO, "change 25");
    subject.window_start_ms -= 60000;
    log_change(&subject, LOG_INFO, "change 25");
    log_change(&subject, LOG_INFO, "change 25");
    dup2(standard_error, STDERR_FILENO);
    close(standard_error);

    for (rewind(log); fgets(line, sizeof line, log);)
        lines++;
    fclose(log);
    assert_int_equal(lines, 11);
    assert_string_equal(line, "change 25 (after 15 changes that were not logged)\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = { cmocka_unit_test(the_last_of_too_many_changes_is_logged_in_the_end) };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
