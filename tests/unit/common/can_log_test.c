#include <sys/mman.h>
#include <unistd.h>

#include "common/host/can_log.h"
#include "common/number.h"
#include "tests/unit/frames.h"

struct result {
    struct can_msg frames[4];
    struct can_log_frame last;
    struct can_log_counts counts;
};

static struct result read_log(const char *text)
{
    struct result result = { 0 };
    struct can_log_frame frame;
    struct can_log *log = NULL;
    char path[32];
    int fd = memfd_create("log", 0);

    assert_int_equal(write(fd, text, strlen(text)), strlen(text));
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    assert_int_equal(can_log_open(path, &log), 0);
    for (size_t i = 0; i < ARRAY_SIZE(result.frames) && can_log_read(log, &frame) > 0; i++) {
        result.frames[i] = frame.msg;
        result.last = frame;
    }
    result.counts = *can_log_counts(log);
    can_log_close(log);
    close(fd);
    return result;
}

static void each_format_gives_the_same_frames(void **state)
{
    static const struct {
        const char *text, *bus;
        uint64_t time_us;
    } logs[] = {
        { "(1780064750.5) can0 355#1400 R\n(1780064751.000250) can0 00000355#AB T\n", "can0",
          1780064751000250 },
        { "# note\n355#14.00\n\n  00000355#ab  # remark", "", 0 },
        { "  can1  355   [2]  14 00\n  can1  00000355   [1]  AB", "can1", 0 },
        { " (000.5)  can1  RX - -  355   [2]  14 00   '..'\n (001.25)  can1  TX - -  00000355   [1]  AB   "
          "'.'",
          "can1", 1250000 },
        { "(1970-01-02 00:00:00.5) can1 355 [2] 14 00\n(1970-01-02 00:00:01.5) can1 00000355 [1] AB", "can1",
          86401500000 },
        { "[MCP2515 TX] 0x355 [2] 14 00 OK (1 total)\n[MCP2515 RX] 0x00000355 [1] AB ", "", 0 },
        { "Time "
          "Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n6963,00000355,false,Rx,0,2,14,00,FF,FF,FF,"
          "FF,FF,FF,\n"
          "6972,00000355,true,Rx,4,1,AB,",
          "4", 6972 },
        { "6963,00000355,false,Rx,0,2,14,00\n6972,00000355,true,Tx,4,1,AB", "4", 6972 },
        { "6963,00000355,false,0,2,14,00\n0.006972,00000355,true,4,1,AB", "4", 6972 },
        { "sep=;\n\"ID\";\"D2\";\"D1\";\"LEN\";\"Extended\"\n355;0;14;2;FALSE\n;;;;\n\"355\";;\"AB\";1;TRUE",
          "", 0 },
        { "Time,Id,Ext,Len,B0,B1,B2\n173153,0x355,FALSE,2, 0x14, 0x00,\n173163,0x355,TRUE,1, 0xAB,,", "",
          173163000 },
        { "Time Stamp,ID,Extended,LEN,D1,D2\n#VALUE!,355,false,2,14,00\n\"21,000\",355,true,1,AB", "", 0 },
        { "#DIV/0!,0x355,false,2, 0x14, 0x00\n#1,0x356,false,1, 0x00\n####,0x355,true,1, 0xAB", "", 0 },
        { "Time Stamp,ID,Extended,Bus,LEN,D1,D2\n,355,false,4.0,2.0,14,00\n,355,true,4.0,1.0,AB", "4", 0 },
        { "  \x1B[1m\x1B[31mcan1\x1B[0m  355   [2]  14 00\n\x1B[31m  can1  00000355   [1]  AB\x1B[0m", "can1",
          0 },
        { "39299,0x355,false,2, 0x14, 0x00\n\n39309,0x355,true,1, 0xAB", "", 39309000 },
        { "date Sun Dec 20 01:00:00 am 2026\nbase hex  timestamps absolute\ninternal events logged\n// "
          "version 9.0.0\n"
          "Begin Triggerblock Sun\n 0.000000 Start of measurement\n 0.015991 CAN 2 Status:chip status error "
          "active\n"
          " 0.5 1  355  Rx   d 2 14 00  Length = 1 BitCount = 2 ID = 853\n 1.0 1  Statistic: D 0 R 0\n"
          " 1.25 2  355x  TxRq d 1 AB\n 1.25 2  355x  Tx   d 1 AB\nEnd TriggerBlock",
          "2", 1250000 },
        { "base dec timestamps relative\n0.5 1 853 Rx d 2 20 0\n0.25 1 853x Rx d 1 171", "1", 750000 },
        { "0.5 CANFD 1 Rx 355 SOC 0 0 2 2 14 00 130000 130 0 0 0\n0.75 CANFD 1 Rx 355x 0 0 1 1 AB 130000 130 "
          "0 0 0",
          "1", 750000 },
        { ";##\n 1) 1841 0355 2 14 00\n 2) 1842 00000355 1 AB", "", 1842000 },
        { ";$FILEVERSION=1.1\n 1) 1841.0 Rx 0355 2 14 00\n 2) 1842.5 Tx 00000355 1 AB", "", 1842500 },
        { ";$FILEVERSION=1.3\n 1) 1.900 1 Rx 0355 - 2 14 00\n 2) 2.900 2 Rx 00000355 - 1 AB", "2", 2900 },
        { ";$FILEVERSION=2.0\n 1 1.900 DT 0355 Rx 2 14 00\n 2 2.900 DT 00000355 Rx 1 AB", "", 2900 },
        { ";$FILEVERSION=2.1\n 1 1.900 DT 1 0355 Rx - 2 14 00\n 2 2.900 DT 12 00000355 Tx - 1 AB", "12",
          2900 },
        { "sID: 355 D: 0x14 0x0\neID: 355 D: 0xAB", "", 0 },
        { "ID: 355 Buffer: 14 0\nExtended ID: 0x00000355  DLC: 1  Data: 0xAB", "", 0 },
        { "(2.5) can0 355#1400\n\xEF\xBB\xBF\xC2\xA0 00000355#AB\n\x1A", "", 2500000 },
    };

    for (size_t i = 0; i < ARRAY_SIZE(logs); i++) {
        struct result result = read_log(logs[i].text);

        if (result.counts.unreadable + result.counts.skipped > 0)
            fail_msg("not wholly read: %s", logs[i].text);
        assert_frames(result.frames, result.counts.frames, "355#1400 00000355#AB");
        assert_string_equal(result.last.bus, logs[i].bus);
        assert_int_equal(result.last.time_us, logs[i].time_us);
    }
}

static void frames_without_classic_data_are_skipped(void **state)
{
    static const char *const lines[] = {
        "355#R",
        "355#R4",
        "(1.0) can0 355##11400",
        "(1.0) can0 20000004#0004000000000000",
        "can0 355 [4] remote request",
        "can0 355 [02] 14 00",
        "can0 20000004 [1] 00 ERRORFRAME",
        "1.0 1 355 Rx r",
        "1.0 1 ErrorFrame",
        "1.0 CANFD 1 Rx 355 1 0 2 2 14 00 130000 130 3000 0",
        "1) 1.0 Rx 0355 2 RTR",
        "1) 1.0 Warng FFFFFFFF 4 00 00 00 08 BUSHEAVY",
        "1 1.0 FD 1 0355 Rx - 2 14 00",
        "1,355,false,Rx,0,12,00",
    };

    for (size_t i = 0; i < ARRAY_SIZE(lines); i++)
        if (read_log(lines[i]).counts.skipped != 1)
            fail_msg("not skipped: %s", lines[i]);
}

static void damaged_lines_are_counted_and_never_guessed_at(void **state)
{
    static const char *const lines[] = {
        "355#140",
        "355#14G0",
        "355#001122334455667788",
        "355#14 00",
        "123456789#00",
        "(1.0 can0 355#14",
        "(1.0) can0 35",
        "can0 355 [2] 14",
        "can0 355 [2] 14 0",
        "can0 355 [1] 14 00",
        "can0 355 [9] 00 11 22 33 44 55 66 77 88",
        "1,355,false,Rx,0,2,14",
        "1,355,false,Rx,0,1,114",
        "1,3.55E+02,false,Rx,0,1,14",
        "1.0 1 355 Rx d 2 14",
        "1) 1.0 Rx 0355 2 14",
        "1) 1.0 Rx 0355 1 14 00",
        "Standard ID: 0x355 DLC: 2 Data: 0x14",
        "Chargers connected",
        "39579",
    };

    for (size_t i = 0; i < ARRAY_SIZE(lines); i++) {
        char text[128];

        snprintf(text, sizeof text, "351#01\n%s\n356#02\n", lines[i]);
        struct result result = read_log(text);
        if (result.counts.unreadable != 1)
            fail_msg("not counted: %s", lines[i]);
        assert_int_equal(result.counts.first_unreadable_line, 2);
        assert_frames(result.frames, result.counts.frames, "351#01 356#02");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_format_gives_the_same_frames),
        cmocka_unit_test(frames_without_classic_data_are_skipped),
        cmocka_unit_test(damaged_lines_are_counted_and_never_guessed_at),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
