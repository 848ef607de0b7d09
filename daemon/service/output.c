#include "daemon/service/output.h"

#include "daemon/control_socket/server.h"
#include "daemon/dbus/output.h"
#include "daemon/mqtt/output.h"
#include "daemon/web/output.h"

const struct output *const outputs[SERVICE_OUTPUTS_MAX] = {
    &control_output,
    &mqtt_output,
    &dbus_output,
#ifdef PACKGATE_WEB
    &web_output,
#endif
};
