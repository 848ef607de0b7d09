/* What packgatectl's commands have in common. A command is a file here and a row in main.c. */
#pragma once

#include <stdbool.h>

#define EXIT_USAGE 2

/* The options that any command takes, wherever they stand on the line. */
struct ctl_options {
    const char *config_path; /* NULL without -c */
    bool json;
};

/* Each returns the exit status. argv[0] is the command's name, and the common options are already gone. */
int ctl_decode(const struct ctl_options *options, int argc, char **argv);
int ctl_flash(const struct ctl_options *options, int argc, char **argv);
int ctl_status(const struct ctl_options *options, int argc, char **argv);
int ctl_cells(const struct ctl_options *options, int argc, char **argv);
int ctl_watch(const struct ctl_options *options, int argc, char **argv);
int ctl_scan(const struct ctl_options *options, int argc, char **argv);
int ctl_doctor(const struct ctl_options *options, int argc, char **argv);
int ctl_why(const struct ctl_options *options, int argc, char **argv);
int ctl_events(const struct ctl_options *options, int argc, char **argv);
int ctl_get(const struct ctl_options *options, int argc, char **argv);
int ctl_set(const struct ctl_options *options, int argc, char **argv);
int ctl_dump(const struct ctl_options *options, int argc, char **argv);
int ctl_reset_fault(const struct ctl_options *options, int argc, char **argv);
int ctl_outputs(const struct ctl_options *options, int argc, char **argv);
int ctl_reload(const struct ctl_options *options, int argc, char **argv);
