/* libmicrohttpd on the daemon's event loop. With no client it has no timer, and so never wakes the daemon. */
#pragma once

#include <cjson/cJSON.h>
#include <stdint.h>

struct service;
struct web_server;

/* NULL without memory. If the address cannot be had, each tick tries again. */
struct web_server *web_server_new(struct service *service);
void web_server_free(struct web_server *server);

/* Call once a second. */
void web_server_tick(struct web_server *server, uint64_t now_ms);

cJSON *web_server_report(const struct web_server *server);
