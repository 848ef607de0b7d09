#include "daemon/ctl/client.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "daemon/config/config.h"
#include "daemon/control_socket/socket.h"

#define ANSWER_TIMEOUT_MS 20000

cJSON *ctl_request(const char *name, const char *pack)
{
    cJSON *request = cJSON_CreateObject();

    cJSON_AddNumberToObject(request, "version", CONTROL_VERSION);
    cJSON_AddStringToObject(request, "request", name);
    if (pack)
        cJSON_AddStringToObject(request, "pack", pack);
    return request;
}

static bool find_state_dir(const struct ctl_options *options, struct daemon_config *daemon)
{
    if (options->config_path)
        return config_load_daemon(options->config_path, stderr, daemon);
    /* The usual file may hold a password and be closed to this user, or be half edited. */
    if (access(PACKGATE_CONFIG_PATH, R_OK) < 0 || !config_load_daemon(PACKGATE_CONFIG_PATH, stderr, daemon))
        *daemon = (struct daemon_config){ .state_dir = CONFIG_STATE_DIR };
    return true;
}

static int send_request(int fd, const cJSON *request)
{
    char line[CONTROL_REQUEST_MAX];

    if (!request || !cJSON_PrintPreallocated((cJSON *)request, line, sizeof line - 8, false))
        return -EMSGSIZE;
    size_t length = strlen(line);

    line[length++] = '\n';
    return send(fd, line, length, MSG_NOSIGNAL) < 0 ? -errno : 0;
}

static int copy_until_closed(int fd, FILE *out)
{
    for (;;) {
        struct pollfd input = { .fd = fd, .events = POLLIN };
        char chunk[4096];

        if (poll(&input, 1, ANSWER_TIMEOUT_MS) == 0)
            return -ETIMEDOUT;
        ssize_t count = recv(fd, chunk, sizeof chunk, 0);

        if (count == 0 || (count < 0 && errno != EAGAIN))
            return count == 0 ? 0 : -errno;
        if (count > 0)
            fwrite(chunk, 1, (size_t)count, out);
    }
}

static int receive_answer(int fd, cJSON **ret_answer)
{
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);

    if (!out)
        return -ENOMEM;
    int result = copy_until_closed(fd, out);

    if (fclose(out) == 0 && result == 0)
        *ret_answer = cJSON_Parse(text);
    free(text);
    return result == 0 && !*ret_answer ? -ECONNRESET : result;
}

static int exchange(const char *state_dir, const cJSON *request, cJSON **ret_answer)
{
    int fd = control_connect(state_dir);

    if (fd < 0)
        return fd;
    int result = send_request(fd, request);

    if (result == 0)
        result = receive_answer(fd, ret_answer);
    close(fd);
    return result;
}

static int judge_answer(cJSON **answer)
{
    const char *messages = cJSON_GetStringValue(cJSON_GetObjectItem(*answer, "messages"));
    const char *error = cJSON_GetStringValue(cJSON_GetObjectItem(*answer, "error"));

    if (messages)
        fputs(messages, stderr);
    if (!error)
        return EXIT_SUCCESS;
    fprintf(stderr, "packgatectl: %s\n", error);
    cJSON_Delete(*answer);
    *answer = NULL;
    return EXIT_FAILURE;
}

int ctl_ask(const struct ctl_options *options, cJSON *request, cJSON **ret_answer)
{
    struct daemon_config daemon;

    *ret_answer = NULL;
    if (!find_state_dir(options, &daemon)) {
        cJSON_Delete(request);
        return EXIT_USAGE;
    }
    int result = exchange(daemon.state_dir, request, ret_answer);

    cJSON_Delete(request);
    if (result == 0)
        return judge_answer(ret_answer);
    if (result == -EMSGSIZE) {
        fprintf(stderr, "packgatectl: the request is longer than %d bytes\n", CONTROL_REQUEST_MAX);
        return EXIT_USAGE;
    }
    if (result == -ENOENT || result == -ECONNREFUSED)
        fprintf(stderr, "packgatectl: no packgated is running with state_dir %s%s\n", daemon.state_dir,
                options->config_path ? "" : "; start it, or name its ini file with -c");
    else
        fprintf(stderr, "packgatectl: no answer from packgated at %s/" CONTROL_SOCKET_NAME ": %s\n",
                daemon.state_dir, strerror(-result));
    return EXIT_FAILURE;
}

int ctl_ask_about_pack(const struct ctl_options *options, const char *name, int argc, char **argv,
                       cJSON **ret_answer)
{
    if (argc > 2 || (argc == 2 && argv[1][0] == '-')) {
        fprintf(stderr, "Usage: packgatectl [-c FILE] [--json] %s [PACK]\n", argv[0]);
        *ret_answer = NULL;
        return EXIT_USAGE;
    }
    return ctl_ask(options, ctl_request(name, argv[1]), ret_answer);
}

int ctl_print_json(const cJSON *json)
{
    char *text = cJSON_PrintUnformatted(json);

    if (!text) {
        fputs("packgatectl: out of memory\n", stderr);
        return EXIT_FAILURE;
    }
    puts(text);
    free(text);
    return EXIT_SUCCESS;
}
