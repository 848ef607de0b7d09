#include "common/roles.h"

_Static_assert(OUTPUT_ROLE_COUNT <= 32 && INPUT_ROLE_COUNT <= 32, "sets of roles are 32 bits wide");

const char state_names[] = PACK_STATES(CHOICE_NAME);
const char output_role_names[] = OUTPUT_ROLES(CHOICE_NAME);
const char input_role_names[] = INPUT_ROLES(CHOICE_NAME);
const char charge_phase_names[] = CHARGE_PHASES(CHOICE_NAME);
