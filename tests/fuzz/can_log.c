/* Any file as a CAN log. */
#include "common/host/can_log.h"

#include <inttypes.h>

#include "common/number.h"
#include "tests/fuzz/fuzz.h"

static void require_frame(const struct can_log_frame *frame)
{
    const struct can_msg *msg = &frame->msg;

    REQUIRE(msg->length <= sizeof msg->data);
    REQUIRE((msg->id & ~CAN_MSG_EXTENDED) <= (msg->id & CAN_MSG_EXTENDED ? 0x1FFFFFFFU : 0x7FFU));
    REQUIRE(memchr(frame->bus, '\0', sizeof frame->bus));
}

/* Written as candump would, it reads as the same frame. */
static void require_round_trip(const struct can_msg *msg)
{
    char line[64];
    struct can_log *log;
    struct can_log_frame frame;
    int length = snprintf(line, sizeof line, "(1.000000) can0 %0*" PRIX32 "#", msg->id > 0x7FF ? 8 : 3,
                          msg->id & ~CAN_MSG_EXTENDED);

    for (unsigned i = 0; i < msg->length; i++)
        length += snprintf(line + length, 3, "%02X", msg->data[i]);
    REQUIRE(can_log_open(file_holding(1, line, (size_t)length), &log) == 0);
    REQUIRE(can_log_read(log, &frame) == 1 && frame.msg.id == msg->id && frame.msg.length == msg->length);
    REQUIRE(memcmp(frame.msg.data, msg->data, msg->length) == 0);
    can_log_close(log);
}

static void run(struct input input)
{
    struct can_log *log;
    struct can_log_frame frame;
    struct can_msg last = { 0 };
    uint64_t frames = 0;
    int result;

    REQUIRE(can_log_open(file_holding(0, input.bytes, input.size), &log) == 0);
    for (; (result = can_log_read(log, &frame)) > 0; frames++) {
        require_frame(&frame);
        last = frame.msg;
    }
    const struct can_log_counts *counts = can_log_counts(log);

    REQUIRE(result == 0 && counts->frames == frames);
    REQUIRE((counts->format != NULL) == (frames > 0));
    REQUIRE((counts->first_unreadable_line > 0) == (counts->unreadable > 0));
    can_log_close(log);
    if (frames)
        require_round_trip(&last);
}

static void seed(struct seeds *seeds)
{
    static const char *const logs[] = {
        "(1780064750.5) can0 355#1400 R\r\n(1780064751.000250) can0 00000355#AB T\n355#R4\n355##11400",
        " (000.5)  can1  RX - -  355   [2]  14 00   '..'\ncan0 355 [4] remote request\ncan0 20000004 [1] 00 "
        "ERRORFRAME",
        "(1970-01-02 00:00:00.5) can1 355 [2] 14 00\n[MCP2515 RX] 0x00000355 [1] AB ",
        "Time "
        "Stamp,ID,Extended,Dir,Bus,LEN,D1,D2\n6963,00000355,false,Rx,0,2,14,00\n#VALUE!,355,true,Tx,4,1,AB,",
        "sep=;\n\"ID\";\"D2\";\"D1\";\"LEN\";\"Extended\"\n355;0;14;2;FALSE\n\"355\";;\"AB\";1;TRUE",
        "Time,Id,Ext,Len,B0,B1\n173153,0x355,FALSE,2, 0x14, 0x00,\n0.006972,00000355,true,1,AB",
        "date Sun\nbase dec timestamps relative\nBegin Triggerblock\n0.5 1 853 Rx d 2 20 0\n1.0 1 ErrorFrame",
        "base hex  timestamps absolute\n 1.25 2  355x  Tx   d 1 AB\n0.5 CANFD 1 Rx 355 SOC 0 0 2 2 14 00 1 "
        "130 0",
        ";$FILEVERSION=1.1\n 1) 1841.0 Rx 0355 2 14 00\n 2) 1.0 Rx 0355 2 RTR\n3) 1.0 Warng FFFFFFFF 4 00 "
        "BUSHEAVY",
        ";$FILEVERSION=2.1\n 1 1.900 DT 1 0355 Rx - 2 14 00\n 2 1.0 FD 1 0355 Rx - 2 14 00",
        "sID: 355 D: 0x14 0x0\nID: 355 Buffer: 14 0\nExtended ID: 0x00000355  DLC: 1  Data: 0xAB",
        "\xEF\xBB\xBF\xC2\xA0 355#14.00 // 9223372036854775807 18446744073709551615\r\x1A",
    };

    for (size_t i = 0; i < ARRAY_SIZE(logs); i++) {
        seed_next(seeds);
        seed_text(seeds, logs[i]);
    }
    seed_next(seeds);
    seed_number(seeds, 0xFEFF, 2);
    for (const char *c = logs[0]; *c; c++)
        seed_number(seeds, (uint8_t)*c, 2);
    seed_number(seeds, 0xDE00D83D, 4);
}

const struct target can_log_target = { "can_log", NULL, seed, run };
