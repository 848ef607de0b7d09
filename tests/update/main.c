/*
 * Updates an emulated controller, and cuts its power in each flash operation in turn. Each cut is made in a
 * forked copy of the simulation, which must then stay open, take the whole update, and have lost nothing.
 */
#include <getopt.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/host/update_file.h"
#include "firmware/sim/world/world.h"
#include "tests/update/rig.h"

#define EXIT_BLOCK_ENDED 3
#define POWER_ON_MS 30 /* enough for a whole application to start */

static const char usage[] = "Usage: packgate-cuts [--whole] [--one-in N] [--seed N] INI HEX\n"
                            "The update is a small image, or with --whole the application in HEX.\n";

struct campaign {
    struct rig rig; /* first, for cut_block() */
    const uint8_t *image;
    uint32_t length;
    uint64_t one_in, random;
    uint32_t first_operation, next_cut; /* the second counts from 1 */
    unsigned cuts, failures;
};

/* In the child. Returns its exit status. */
static int cut_and_recover(struct campaign *campaign, const struct can_msg *write, uint32_t operation)
{
    struct rig *rig = &campaign->rig;
    struct world *world = rig->simulation.world;
    struct can_msg answer;

    rig->before_write = NULL;
    world->random += campaign->next_cut;
    world->flash.cut_after = operation;
    rig->taken = rig->put;
    rig->sender.send(rig, write);
    while (rig->simulation.powered && !rig->broken)
        if (rig->sender.receive(rig, &answer) > 0)
            return EXIT_BLOCK_ENDED;
    simulation_power_on(&rig->simulation, RESET_POWER_ON);
    rig_wait(rig, POWER_ON_MS);
    if (rig_runs_application(rig))
        rig_require(rig, rig_holds(rig, campaign->image, campaign->length), "a damaged application started");
    else
        rig_update(rig, campaign->image, campaign->length);
    if (rig->broken)
        fprintf(stderr, "cut in operation %" PRIu32 ": %s\n", campaign->next_cut, rig->broken);
    return rig->broken ? EXIT_FAILURE : EXIT_SUCCESS;
}

static void cut_block(struct rig *rig, const struct can_msg *write)
{
    struct campaign *campaign = (struct campaign *)rig;
    const uint32_t done = rig_operations(rig) - campaign->first_operation;

    while (campaign->failures < 10) {
        const pid_t child = fork();
        int status = -1;

        if (child == 0)
            _exit(cut_and_recover(campaign, write, campaign->next_cut - done));
        if (child > 0 && waitpid(child, &status, 0) == child && WIFEXITED(status) &&
            WEXITSTATUS(status) == EXIT_BLOCK_ENDED)
            return;
        campaign->cuts++;
        campaign->failures += status != 0;
        campaign->next_cut += (uint32_t)(1 + random_bits(&campaign->random) % (2 * campaign->one_in - 1));
    }
}

static bool run(struct campaign *campaign, const char *ini_path, const char *hex_path, bool whole)
{
    struct rig *rig = &campaign->rig;
    struct hex_image file;
    struct image_info info;
    uint8_t small[RIG_SMALL_BYTES];
    char error[400];

    if (!hex_load(hex_path, &file, error, sizeof error)) {
        fprintf(stderr, "packgate-cuts: %s\n", error);
        return false;
    }
    const uint8_t *installed = update_file_application(&file, &info);
    const bool started = installed && rig_start(rig, ini_path, hex_path, &info);

    if (started) {
        rig_make_small_image(small, installed);
        campaign->image = whole ? installed : small;
        campaign->length = whole ? info.length : sizeof small;
        campaign->first_operation = rig_operations(rig);
        rig->before_write = cut_block;
        const uint64_t began_ms = rig->simulation.now_ms;

        rig_update(rig, campaign->image, campaign->length);
        printf("{\"bytes\": %" PRIu32 ", \"update_ms\": %" PRIu64 ", \"operations\": %" PRIu32
               ", \"cuts\": %u, \"failures\": %u}\n",
               campaign->length, rig->simulation.now_ms - began_ms,
               rig_operations(rig) - campaign->first_operation, campaign->cuts, campaign->failures);
    }
    if (!installed || rig->broken)
        fprintf(stderr, "packgate-cuts: %s\n", installed ? rig->broken : "that is not a packgate image");
    hex_free(&file);
    return started && !rig->broken && !campaign->failures;
}

int main(int argc, char **argv)
{
    static const struct option flags[] = { { "whole", no_argument, NULL, 'w' },
                                           { "one-in", required_argument, NULL, 'n' },
                                           { "seed", required_argument, NULL, 's' },
                                           { 0 } };
    static struct campaign campaign = { .one_in = 1, .next_cut = 1 };
    bool whole = false, good = true;

    for (int flag; good && (flag = getopt_long(argc, argv, "", flags, NULL)) != -1;) {
        char *end = NULL;

        whole |= flag == 'w';
        if (flag == 'n' || flag == 's')
            *(flag == 'n' ? &campaign.one_in : &campaign.random) = strtoull(optarg, &end, 10);
        good = flag != '?' && (!end || (end != optarg && !*end));
    }
    if (!good || argc - optind != 2 || campaign.one_in < 1 || campaign.one_in > INT32_MAX) {
        fputs(usage, stderr);
        return 2;
    }
    good = run(&campaign, argv[optind], argv[optind + 1], whole);
    rig_free(&campaign.rig);
    return good ? EXIT_SUCCESS : EXIT_FAILURE;
}
