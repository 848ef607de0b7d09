/* What the world and its models say: trace lines, errors and refusals. */
#include <inttypes.h>
#include <string.h>

#include "firmware/sim/world/world.h"

#define MESSAGE_SIZE 300
#define ERRORS_SHOWN 10

void world_trace(struct world *world, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    trace_add(&world->trace, world->now_us, format, arguments);
    va_end(arguments);
}

void terminals_sleep(struct world *world, uint32_t duration_ms)
{
    world_trace(world, "\"sleep_ms\": %" PRIu32, duration_ms);
}

void model_trace(struct model *model, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    trace_add(&model->world->trace, model->world->now_us, format, arguments);
    va_end(arguments);
}

void world_error(struct world *world, const char *format, ...)
{
    char message[MESSAGE_SIZE], escaped[2 * MESSAGE_SIZE];
    va_list arguments;

    if (++world->error_count > ERRORS_SHOWN)
        return;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    fprintf(stderr, "packgate-sim: at %" PRIu64 " ms: %s\n", world->now_us / 1000, message);
    trace_escape((const uint8_t *)message, strlen(message), escaped, sizeof escaped);
    world_trace(world, "\"error\": \"%s\"", escaped);
}

void model_error(struct model *model, const char *format, ...)
{
    char message[MESSAGE_SIZE];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    world_error(model->world, "%s: %s", model->type->name, message);
}

void model_refuse(struct model *model, const char *format, ...)
{
    char message[MESSAGE_SIZE];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    ini_error(&model->world->config->file, 0, "%s: %s", model->type->name, message);
    model->world->refused = true;
}
