/* What kind of system this is, so that a remedy names commands that it has. */
#pragma once

enum host {
    HOST_OTHER,
    HOST_SYSTEMD,
    HOST_VENUS,
};

/* `root` is "" for this machine. */
enum host host_under(const char *root);
