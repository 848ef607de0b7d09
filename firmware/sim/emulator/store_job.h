/* Lets the scenario's events about the store reach a chip that models the memory itself. */
#pragma once

#include "firmware/board.h"
#include "firmware/sim/emulator/cpu.h"

/* Counts the job, and cuts the power if that is due. False if the memory is worn out and will not change. */
bool store_job_begins(struct cpu *cpu, enum store_area area, bool erase);
