#include "daemon/ctl/flash_request.h"

#include <getopt.h>
#include <net/if.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/ctl/pack_choice.h"

static const char usage[] = "Usage: packgatectl flash [PACK | --interface NAME] [--node ID] FILE.hex\n"
                            "       packgatectl flash [PACK | --interface NAME] --list\n";

static bool take_node(struct flash_request *request, const char *text)
{
    const char *digits = strncasecmp(text, "0x", 2) == 0 ? text + 2 : text;
    const size_t length = strspn(digits, "0123456789abcdefABCDEF");

    request->has_node = length > 0 && length <= 8 && !digits[length];
    request->unique_id = (uint32_t)strtoul(digits, NULL, 16);
    if (!request->has_node)
        fprintf(stderr, "packgatectl: \"%s\" is not a unique ID, which has 8 hexadecimal digits\n", text);
    return request->has_node;
}

static bool take_interface(struct flash_request *request, const char *name)
{
    const size_t most = bus_unix_path(name) ? strlen("unix:") + BUS_UNIX_PATH_MAX : IF_NAMESIZE - 1;

    if (!*name || strlen(name) > most) {
        fprintf(stderr, "packgatectl: the interface \"%s\" must have 1 to %zu characters\n", name, most);
        return false;
    }
    snprintf(request->bus.interface, sizeof request->bus.interface, "%s", name);
    return true;
}

static bool take_bus_of_pack(struct flash_request *request, const char *config_path, const char *name)
{
    struct pack_config pack;

    if (!pack_choose(config_path, name, "", &pack)) {
        fputs("packgatectl: with --interface NAME, no ini file is needed\n", stderr);
        return false;
    }
    request->bus = pack.bus;
    return true;
}

bool flash_request_read(const struct ctl_options *options, int argc, char **argv,
                        struct flash_request *ret_request)
{
    static const struct option flags[] = { { "interface", required_argument, NULL, 'i' },
                                           { "node", required_argument, NULL, 'n' },
                                           { "list", no_argument, NULL, 'l' },
                                           { 0 } };
    bool list = false, understood = true;

    *ret_request = (struct flash_request){ 0 };
    for (int flag; understood && (flag = getopt_long(argc, argv, "", flags, NULL)) != -1;) {
        if ((flag == 'i' && !take_interface(ret_request, optarg)) ||
            (flag == 'n' && !take_node(ret_request, optarg)))
            return false;
        list |= flag == 'l';
        understood = flag != '?';
    }
    const bool has_interface = ret_request->bus.interface[0];
    const int packs = argc - optind - !list;

    if (!understood || packs < 0 || packs > !has_interface || (list && ret_request->has_node)) {
        fputs(usage, stderr);
        return false;
    }
    ret_request->path = list ? NULL : argv[argc - 1];
    return has_interface || take_bus_of_pack(ret_request, options->config_path, packs ? argv[optind] : NULL);
}
