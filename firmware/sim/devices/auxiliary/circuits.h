#pragma once

#include "firmware/sim/model.h"

extern const struct model_type supply_model, isolation_model, evcc_model;
