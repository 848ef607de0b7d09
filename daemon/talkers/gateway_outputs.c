#include "daemon/talkers/gateway_outputs.h"

#include "common/gateway/command.h"
#include "daemon/clock.h"
#include "daemon/control_socket/requests.h"
#include "daemon/service/battery.h"

static const char *send_outputs(struct battery *battery, double mask)
{
    struct pack_snapshot state;

    if (!(mask >= 0 && mask <= GATEWAY_SINKS_MASK))
        return "a gateway has the outputs 1, 2 and 3";
    pack_model_read(battery->model, clock_now_ms(), &state, NULL);
    if (controller_decides_itself(&state.controller))
        return "the controller is not in mode gateway, and decides its outputs itself";
    if (!telemetry_known(&state.values, READING_GATEWAY_OUTPUTS))
        return "no gateway reports its outputs on this bus";
    const struct can_msg msg = gateway_encode_command(
        &(struct gateway_command){ .code = GATEWAY_COMMAND_OUTPUTS, .mask = (uint16_t)mask });

    return bus_send(battery->bus, &msg) ? NULL : "the bus did not take the command";
}

void gateway_handle_outputs(struct service *service, struct control_call call, const cJSON *request)
{
    struct battery *battery = control_battery(service, call, request);

    if (!battery)
        return;
    const char *problem =
        send_outputs(battery, cJSON_GetNumberValue(cJSON_GetObjectItem(request, "outputs")));

    if (problem)
        control_refuse(call, "%s", problem);
    else
        control_answer(call, cJSON_CreateObject());
}
