#include "firmware/sim/world/spi_line.h"

#include <inttypes.h>

#include "firmware/sim/world/world.h"

void terminal_spi_start(struct world *world, enum spi_bus bus, uint32_t hz, unsigned mode)
{
    if (hz && !(world->board->spi_buses & 1 << bus))
        world_error(world, "%s has no SPI bus %u", world->board->name, bus);
    world->spi[bus].hz = hz;
    world->spi[bus].mode = mode;
    world->spi[bus].count = 0;
}

void terminal_spi_select(struct world *world, enum spi_bus bus, bool selected)
{
    struct spi_line *line = &world->spi[bus];

    if (selected == line->selected)
        return;
    line->selected = selected;
    if (line->model && line->model->type->spi_select)
        line->model->type->spi_select(line->model, bus, selected);
}

uint8_t terminal_spi_exchange(struct world *world, enum spi_bus bus, uint8_t out)
{
    struct spi_line *line = &world->spi[bus];

    if (!line->hz)
        world_error(world, "SPI bus %u was used before it was started", bus);
    if (!line->model || !line->selected || !line->model->type->spi_byte)
        return 0xFF;
    if (line->hz > line->model_max_hz || line->mode != line->model_mode)
        model_error(line->model, "SPI at %" PRIu32 " Hz in mode %u; it takes up to %" PRIu32 " Hz in mode %u",
                    line->hz, line->mode, line->model_max_hz, line->model_mode);
    return line->model->type->spi_byte(line->model, bus, out);
}

size_t terminal_spi_collected(struct world *world, enum spi_bus bus, uint8_t *bytes, size_t size)
{
    struct spi_line *line = &world->spi[bus];
    size_t count = 0;

    for (; count < size && line->count; line->count--) {
        bytes[count++] = line->collected[line->head];
        line->head = (line->head + 1) % SPI_COLLECT_BYTES;
    }
    return count;
}

void model_spi_attach(struct model *model, enum spi_bus bus, uint32_t max_hz, unsigned mode)
{
    struct spi_line *line = &model->world->spi[bus];

    line->model = model;
    line->model_max_hz = max_hz;
    line->model_mode = mode;
}

void model_spi_send(struct model *model, enum spi_bus bus, const uint8_t *bytes, size_t count)
{
    struct spi_line *line = &model->world->spi[bus];

    for (size_t i = 0; i < count && line->count < SPI_COLLECT_BYTES; i++)
        line->collected[(line->head + line->count++) % SPI_COLLECT_BYTES] = bytes[i];
}
