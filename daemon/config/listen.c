#include "daemon/config/listen.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

#include "common/host/ini_keys.h"

bool listen_parse(const char *text, union listen_address *ret_address)
{
    const char *colon = strrchr(text, ':');
    char host[INET6_ADDRSTRLEN + 2];
    int32_t port;

    if (!colon || colon - text >= (int)sizeof host || !ini_parse_number(colon + 1, 0, &port) || port < 1 ||
        port > UINT16_MAX)
        return false;
    const int length = snprintf(host, sizeof host, "%.*s", (int)(colon - text), text);

    if (length > 2 && host[0] == '[' && host[length - 1] == ']') {
        host[length - 1] = '\0';
        ret_address->v6 =
            (struct sockaddr_in6){ .sin6_family = AF_INET6, .sin6_port = htons((uint16_t)port) };
        return inet_pton(AF_INET6, host + 1, &ret_address->v6.sin6_addr) == 1;
    }
    ret_address->v4 = (struct sockaddr_in){ .sin_family = AF_INET, .sin_port = htons((uint16_t)port) };
    return inet_pton(AF_INET, strcmp(host, "localhost") == 0 ? "127.0.0.1" : host,
                     &ret_address->v4.sin_addr) == 1;
}
