#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/number.h"
#include "daemon/bus/socket.h"
#include "daemon/commissioning/diagnosis.h"
#include "tests/unit/unit.h"

static void counters_tell_the_causes_apart(void **state)
{
    static const struct {
        const char *state, *tx_errors, *rx_errors;
        int bus_off;
        bool traffic;
        enum verdict verdict;
        const char *words;
    } cases[] = {
        { "error-active", "0", "0", 0, true, VERDICT_OK, "frames arrive (error-active at 500000 bit/s" },
        { "error-active", "null", "null", 0, true, VERDICT_OK, "bit/s)" },
        { "error-active", "0", "0", 0, false, VERDICT_PROBLEM, "nothing is heard" },
        { "error-passive", "0", "135", 0, false, VERDICT_PROBLEM, "probably the wrong bit rate" },
        { "error-passive", "128", "0", 0, false, VERDICT_PROBLEM, "no other device acknowledges" },
        { "error-passive", "null", "null", 0, false, VERDICT_PROBLEM,
          "the wrong bit rate, or a wiring fault" },
        { "bus-off", "248", "0", 1, false, VERDICT_PROBLEM, "no termination" },
        { "error-active", "16", "0", 9, false, VERDICT_PROBLEM, "no termination" },
        { "error-warning", "8", "101", 0, true, VERDICT_PROBLEM, "probably missing termination" },
        { "error-active", "0", "12", 0, true, VERDICT_WARNING, "probably missing termination" },
        { "error-active", "0", "0", 2, true, VERDICT_WARNING, "has been bus-off" },
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        char text[300];

        snprintf(text, sizeof text,
                 "{\"interface\":\"can0\",\"up\":true,\"bitrate\":500000,\"state\":\"%s\",\"tx_errors\":%s,"
                 "\"rx_errors\":%s,\"bus_off\":%d}",
                 cases[i].state, cases[i].tx_errors, cases[i].rx_errors, cases[i].bus_off);
        cJSON *bus = cJSON_Parse(text);
        const struct diagnosis found = diagnose_bus(bus, cases[i].traffic, HOST_OTHER);

        if (found.verdict != cases[i].verdict || !strstr(found.text, cases[i].words))
            fail_msg("%s: %s", text, found.text);
        assert_int_equal(found.remedy != NULL, found.verdict != VERDICT_OK);
        cJSON_Delete(bus);
    }
}

static void each_failure_to_open_has_its_remedy(void **state)
{
    static const struct {
        int error;
        const char *words;
    } cases[] = {
        { ENETDOWN, "ip link set" },
        { ENODEV, "dtoverlay" },
        { EAFNOSUPPORT, "modprobe" },
        { EACCES, "Check interface" },
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        cJSON *bus = cJSON_CreateObject();

        cJSON_AddStringToObject(bus, "detail", bus_explain("absent0", cases[i].error));
        const struct diagnosis found = diagnose_bus(bus, false, HOST_OTHER);

        assert_int_equal(found.verdict, VERDICT_PROBLEM);
        assert_non_null(strstr(found.remedy, cases[i].words));
        cJSON_Delete(bus);
    }
}

static void a_remedy_names_only_what_the_host_has(void **state)
{
    static const struct {
        const char *subject, *detail, *words[3]; /* by enum host */
    } cases[] = {
        { "daemon", "", { "Start packgated", "systemctl start", "svc -u /service/packgate" } },
        { "dbus", "its policy forbids it", { "SIGHUP", "systemctl reload", "as root" } },
        { "bus", "the link is down", { "Set bitrate", "Set bitrate", "profile" } },
        { "bus", "no such interface", { "dtoverlay", "dtoverlay", "vecan0" } },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        for (enum host host = HOST_OTHER; host <= HOST_VENUS; host++) {
            const char *remedy = diagnosis_remedy(cases[i].subject, cases[i].detail, host);

            assert_non_null(strstr(remedy, cases[i].words[host]));
            assert_true(host == HOST_SYSTEMD || !strstr(remedy, "systemctl"));
        }
    }
}

static void the_host_is_known_by_its_folders(void **state)
{
    static const struct {
        const char *folder;
        enum host then;
    } steps[] = {
        { "opt", HOST_OTHER }, { "opt/victronenergy", HOST_OTHER }, { "service", HOST_VENUS },
        { "run", HOST_VENUS }, { "run/systemd", HOST_VENUS },       { "run/systemd/system", HOST_SYSTEMD },
    };
    char root[] = "/tmp/packgate-host-XXXXXX", paths[ARRAY_SIZE(steps)][64];

    assert_non_null(mkdtemp(root));
    for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
        snprintf(paths[i], sizeof paths[i], "%s/%s", root, steps[i].folder);
        assert_int_equal(mkdir(paths[i], 0700), 0);
        assert_int_equal(host_under(root), steps[i].then);
    }
    for (size_t i = ARRAY_SIZE(steps); i-- > 0;)
        rmdir(paths[i]);
    rmdir(root);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(counters_tell_the_causes_apart),
        cmocka_unit_test(each_failure_to_open_has_its_remedy),
        cmocka_unit_test(a_remedy_names_only_what_the_host_has),
        cmocka_unit_test(the_host_is_known_by_its_folders),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
