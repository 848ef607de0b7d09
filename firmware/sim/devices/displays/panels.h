#pragma once

#include "firmware/sim/model.h"

extern const struct model_type nextion_model, ssd1306_model;
