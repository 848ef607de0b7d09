#include "daemon/talkers/talker.h"

const struct talker *const talkers[TALKERS_MAX] = {
    &keep_alive_talker,
    &gateway_talker,
    &balance_talker,
    &controller_talker,
};
