/* Joins a simulated bus to other programs, through a unix socket or a SocketCAN interface. */
#pragma once

#include "firmware/sim/world/world.h"

#define BRIDGE_PEERS_MAX 16

struct bridge {
    struct world *world;
    unsigned port;
    int listen_fd;
    const char *path; /* of the socket, to remove it */
    unsigned peer_count;
    struct {
        int fd;
        bool is_interface;
    } peers[BRIDGE_PEERS_MAX];
};

void bridge_start(struct bridge *bridge, struct world *world, unsigned port);
/* These print the reason if they fail. */
bool bridge_listen(struct bridge *bridge, const char *path);
bool bridge_join_interface(struct bridge *bridge, const char *name);
void bridge_close(struct bridge *bridge);

/* Takes new peers, and puts what they have sent on the bus. Never waits. */
void bridge_receive(struct bridge *bridge);
/* A peer that does not read loses frames, as a node with a full queue would. */
void bridge_send(struct bridge *bridge, const struct can_msg *msg);
