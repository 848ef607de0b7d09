#pragma once

#include "firmware/core/protection.h"

/* A report in which nothing is known. */
void report_start(struct pack_report *report);
void report_readings(const struct cycle *cycle, struct pack_report *report);
void report_faults(const struct protection *protection, struct pack_report *report);
