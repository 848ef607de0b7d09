/*
 * The file behind an event log: a header, and a ring of slots, each with a checksum. Its whole size is
 * claimed when it is made and it is then only overwritten, so it goes on working on a disk that fills up.
 * Nothing waits for the disk: what a power cut loses is collected again from the controller.
 */
#pragma once

#include "daemon/events/event_log.h"

/* These return 0 or a negative errno. */

/* Calls `take` for each whole event. -EPROTO: this is not a file that this release can read. */
int event_file_load(const char *path, void (*take)(void *user, const struct logged_event *event), void *user,
                    uint32_t *ret_published_id);
/* Returns a descriptor in place of 0. Makes the file if need be. */
int event_file_open(const char *path);
int event_file_write(int fd, const struct logged_event *event);
int event_file_write_header(int fd, uint32_t published_id);
