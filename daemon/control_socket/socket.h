/* The socket between packgatectl and the daemon: "control" in the state directory.
 *
 * A client sends one line of JSON, { "version": 1, "request": NAME, ... }. The daemon answers with one object
 * and hangs up. An answer with an "error" sentence is a refusal. */
#pragma once

#include <stdbool.h>

#define CONTROL_VERSION 1
#define CONTROL_SOCKET_NAME "control"
#define CONTROL_REQUEST_MAX 32768

/* Both return a descriptor or a negative errno. Listening replaces any socket that is there. */
int control_listen(const char *state_dir);
int control_connect(const char *state_dir);

/* Root, our own user, and members of our group. */
bool control_peer_may_change(int fd);
