#pragma once

#include <stdio.h>

struct service;

/* Every pack, in Prometheus's text format. What is unknown has no sample. */
void metrics_print(const struct service *service, FILE *out);
