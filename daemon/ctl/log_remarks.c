#include "daemon/ctl/log_remarks.h"

#include <inttypes.h>
#include <stdio.h>

static void print_unreadable(const char *path, const struct can_log_counts *counts)
{
    fprintf(stderr,
            "packgatectl: %s: %" PRIu64 " unreadable line%s skipped, the first at line %" PRIu64
            ": %s: \"%s\"\n",
            path, counts->unreadable, counts->unreadable == 1 ? "" : "s", counts->first_unreadable_line,
            counts->first_problem ? counts->first_problem : "it is no whole frame in a known format",
            counts->first_unreadable_text);
}

static const char *why_no_frames(const struct can_log_counts *counts)
{
    if (counts->unreadable)
        return "a log is uncompressed text, from candump, SavvyCAN, Vector (ASC) or PCAN (TRC)";
    return counts->skipped ? "none is a classic data frame"
                           : "it is empty, or has only headings and comments";
}

bool log_remarks_print(const char *path, const struct can_log_counts *counts)
{
    if (counts->unreadable > 0)
        print_unreadable(path, counts);
    if (counts->skipped > 0)
        fprintf(stderr, "packgatectl: %s: %" PRIu64 " remote, error or CAN FD frame%s skipped\n", path,
                counts->skipped, counts->skipped == 1 ? "" : "s");
    if (counts->frames == 0)
        fprintf(stderr, "packgatectl: %s: no CAN frames found; %s\n", path, why_no_frames(counts));
    return counts->frames > 0;
}
