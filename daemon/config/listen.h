/* ADDRESS:PORT, as [web] listen has it. */
#pragma once

#include <netinet/in.h>
#include <stdbool.h>

union listen_address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

/* The address is IPv4, IPv6 in brackets, or "localhost". No other name is taken, since a look-up can block.
 */
bool listen_parse(const char *text, union listen_address *ret_address);
