/* Connects to the broker on a thread of its own, since name look-ups, TCP and TLS handshakes all wait.
 * The thread shares nothing with the event loop, and ends when it hands the connection over. */
#pragma once

#include <mosquitto.h>
#include <stdbool.h>

#include "daemon/config/config.h"

#define DIAL_ERROR_SIZE 200

struct dial;

/* Takes `client` over. NULL if no thread could be started. */
struct dial *dial_start(struct mosquitto *client, const struct mqtt_config *config, bool version5);

/* Readable once dial_finish() may be called. */
int dial_fd(const struct dial *dial);

/* Frees the dial. Returns the client, accepted by the broker, or NULL with the cause. */
struct mosquitto *dial_finish(struct dial *dial, char error[DIAL_ERROR_SIZE]);

/* Leaves the thread to clean up. With `exiting` it gets a moment to leave OpenSSL, which exit() tears down.
 */
void dial_abandon(struct dial *dial, bool exiting);
