/* What each path answers. Nothing here changes anything, or sends on a bus. */
#pragma once

#include <microhttpd.h>

struct service;

enum MHD_Result web_route(const struct service *service, struct MHD_Connection *connection, const char *path);
enum MHD_Result web_refuse(struct MHD_Connection *connection, unsigned status, const char *why);
