#pragma once

#include "daemon/service/output.h"

extern const struct output mqtt_output;
