/* packgatectl flash: an update over CAN. All that can be refused is refused before the controller restarts.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/host/update_file.h"
#include "common/link/status.h"
#include "daemon/bus/socket.h"
#include "daemon/ctl/client.h"
#include "daemon/ctl/flash_bus.h"
#include "daemon/ctl/flash_request.h"

#define BAR_WIDTH 40

struct job {
    struct flash_bus bus; /* first, for show_progress() */
    struct flash_request request;
    const uint8_t *application;
    struct image_info info;
    bool json, bar_open;
    unsigned tenths_shown;
};

static const char *explain(const struct job *job, enum update_status status)
{
    switch (status) {
    case UPDATE_UNSUPPORTED:
        return "its bootloader speaks another version of the protocol";
    case UPDATE_BLOCK_DAMAGED:
        return "the bus loses too many frames";
    case UPDATE_OUT_OF_ORDER:
        return "something else is updating it too";
    case UPDATE_NOT_AN_IMAGE:
        return "its bootloader does not know this image's format";
    case UPDATE_OTHER_BOARD:
        return "the image is for another board";
    case UPDATE_DOES_NOT_FIT:
        return "the image does not fit the place that its bootloader has for it";
    case UPDATE_IMAGE_DAMAGED:
        return "what its flash holds does not match the image's CRC";
    case UPDATE_FLASH_FAILED:
        return "its flash does not keep what is written";
    case UPDATE_CONNECTED:
        return "its contactors are closed; open them first, with the key or \"packgatectl stop\"";
    case UPDATE_SILENT:
        return "it does not answer";
    case UPDATE_BUS_FAILED:
        return bus_explain(job->bus.interface, job->bus.error);
    default:
        return "its bootloader gives a reason that this version does not know";
    }
}

static int fail(struct job *job, const char *what, enum update_status status)
{
    if (job->bar_open)
        fputc('\n', stderr);
    fprintf(stderr, "packgatectl: controller %08" PRIX32 " on %s %s: %s\n", job->request.unique_id,
            job->bus.interface, what, explain(job, status));
    return EXIT_FAILURE;
}

/* A terminal gets one line that grows, and a log a line for each tenth. */
static void show_progress(void *context, uint32_t done_bytes, uint32_t total_bytes)
{
    struct job *job = context;
    const unsigned percent = 100 * done_bytes / total_bytes;
    const bool terminal = isatty(STDERR_FILENO);
    char bar[BAR_WIDTH + 1] = "";

    if (!terminal && percent / 10 == job->tenths_shown)
        return;
    job->tenths_shown = percent / 10;
    job->bar_open = terminal && percent < 100;
    for (unsigned i = 0; i < BAR_WIDTH; i++)
        bar[i] = i < percent * BAR_WIDTH / 100 ? '#' : '.';
    fprintf(stderr, "%s[%s] %3u %%%s", terminal ? "\r" : "", bar, percent, job->bar_open ? "" : "\n");
}

static cJSON *node_json(const struct update_node *node)
{
    cJSON *json = cJSON_CreateObject();
    char id[9];

    snprintf(id, sizeof id, "%08" PRIX32, node->unique_id);
    cJSON_AddStringToObject(json, "unique_id", id);
    cJSON_AddStringToObject(json, "board", link_board_name(node->board_id));
    cJSON_AddStringToObject(json, "running", node->in_bootloader ? "bootloader" : "application");
    return json;
}

static int print_json(cJSON *json)
{
    const int status = ctl_print_json(json);

    cJSON_Delete(json);
    return status;
}

static void print_nodes(const struct update_nodes *list, FILE *out)
{
    fprintf(out, "%-10s %-12s %s\n", "Unique ID", "Board", "Running");
    for (const struct update_node *node = list->nodes; node < list->nodes + list->count; node++)
        fprintf(out, "%08" PRIX32 "   %-12s %s\n", node->unique_id, link_board_name(node->board_id),
                node->in_bootloader ? "bootloader" : "application");
}

static int show_list(const struct job *job, const struct update_nodes *list)
{
    if (!job->json) {
        print_nodes(list, stdout);
        return EXIT_SUCCESS;
    }
    cJSON *json = cJSON_CreateObject(), *nodes = cJSON_AddArrayToObject(json, "nodes");

    for (size_t i = 0; i < list->count; i++)
        cJSON_AddItemToArray(nodes, node_json(&list->nodes[i]));
    return print_json(json);
}

static int update(struct job *job)
{
    struct update_sender *sender = &job->bus.sender;
    const uint32_t id = job->request.unique_id;
    enum update_status status = update_begin(sender, id);

    if (status != UPDATE_OK)
        return fail(job, "was left as it is", status);
    fprintf(stderr, "Writing packgate %.16s for %s to controller %08" PRIX32 ", %" PRIu32 " bytes\n",
            job->info.version, link_board_name(job->info.board_id), id, job->info.length);
    sender->progress = show_progress;
    status = update_write(sender, id, job->application, job->info.length);
    if (status != UPDATE_OK) {
        fail(job, "was not updated", status);
        fputs("packgatectl: it stays open until it has a whole application, and can be flashed again\n",
              stderr);
        return EXIT_FAILURE;
    }
    status = update_start(sender, id);
    if (status != UPDATE_OK)
        return fail(job, "was written and verified, but has not been heard to start", status);
    if (job->json)
        return print_json(node_json(&(struct update_node){ id, job->info.board_id, false }));
    printf("Controller %08" PRIX32 " now runs packgate %.16s\n", id, job->info.version);
    return EXIT_SUCCESS;
}

static int choose_and_update(struct job *job, const struct update_nodes *list)
{
    const struct update_node *node = list->nodes;

    while (job->request.has_node && node < list->nodes + list->count &&
           node->unique_id != job->request.unique_id)
        node++;
    if (node == list->nodes + list->count || (!job->request.has_node && list->count > 1)) {
        if (job->request.has_node)
            fprintf(stderr, "packgatectl: there is no controller %08" PRIX32 " on %s, only:\n",
                    job->request.unique_id, job->bus.interface);
        else
            fprintf(stderr, "packgatectl: %s has several controllers; choose one with --node ID\n",
                    job->bus.interface);
        print_nodes(list, stderr);
        return job->request.has_node ? EXIT_FAILURE : EXIT_USAGE;
    }
    job->request.unique_id = node->unique_id;
    if (node->board_id != job->info.board_id) {
        fprintf(stderr, "packgatectl: %s is for the board %s, but controller %08" PRIX32 " is a %s\n",
                job->request.path, link_board_name(job->info.board_id), node->unique_id,
                link_board_name(node->board_id));
        return EXIT_FAILURE;
    }
    return update(job);
}

static int use_bus(struct job *job)
{
    const char *interface = job->request.bus.interface;
    struct update_nodes list;
    const enum update_status status =
        flash_bus_open(&job->bus, interface) ? update_list(&job->bus.sender, &list) : UPDATE_BUS_FAILED;
    int result = EXIT_FAILURE;

    if (status == UPDATE_OK)
        result = job->application ? choose_and_update(job, &list) : show_list(job, &list);
    else if (status == UPDATE_SILENT)
        fprintf(stderr,
                "packgatectl: no controller answers on %s; check its power, the bit rate, and that its "
                "telemetry_port is this bus\n",
                interface);
    else
        fprintf(stderr, "packgatectl: %s: %s\n", interface, explain(job, status));
    flash_bus_close(&job->bus);
    return result;
}

int ctl_flash(const struct ctl_options *options, int argc, char **argv)
{
    struct job job = { .json = options->json };
    struct hex_image file;
    char error[400];

    if (!flash_request_read(options, argc, argv, &job.request))
        return EXIT_USAGE;
    if (!job.request.path)
        return use_bus(&job);
    if (!hex_load(job.request.path, &file, error, sizeof error)) {
        fprintf(stderr, "packgatectl: %s\n", error);
        return EXIT_FAILURE;
    }
    const char *problem = update_file_problem(&file);

    if (problem)
        fprintf(stderr, "packgatectl: %s: %s\n", job.request.path, problem);
    job.application = update_file_application(&file, &job.info);
    const int status = problem ? EXIT_FAILURE : use_bus(&job);

    hex_free(&file);
    return status;
}
