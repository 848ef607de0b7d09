/* The two DMA controllers, for bytes between a peripheral and rising addresses of RAM. */
#include "firmware/sim/emulator/stm32f4/stm32f4.h"

enum {
    LIFCR = 0x08,
    HIFCR = 0x0C,
    STREAMS = 0x10
};

/* Within a stream. */
enum {
    CR = 0x0,
    NDTR = 0x4,
    PAR = 0x8,
    M0AR = 0xC
};

#define STRIDE 0x18U
#define CR_EN BIT(0)
#define CR_TO_PERIPHERAL BIT(6)
#define CR_CIRC BIT(8)
#define CR_MINC BIT(10)
#define CR_CHSEL 0x0E000000U

static uint32_t *stream_registers(struct f4 *f4, struct f4_request request)
{
    return &f4->parts[F4_DMA + request.controller]->reg[STREAMS + STRIDE * request.stream];
}

/* The memory of the stream that serves this request, if one does. */
static uint8_t *serving(struct peripheral *user, uint32_t offset, struct f4_request request,
                        uint32_t direction)
{
    struct f4 *f4 = user->owner;
    const uint32_t *reg = stream_registers(f4, request);

    if (!(reg[CR] & CR_EN) || field(reg[CR], 25, 3) != request.channel)
        return NULL;
    if (reg[PAR] != user->place->base + offset || (reg[CR] & CR_TO_PERIPHERAL) != direction)
        register_fail(user, offset, "its DMA stream has another address or direction");
    return cpu_ram(user->cpu, reg[M0AR], f4->streams[request.controller][request.stream].length);
}

void f4_dma_finish(struct f4 *f4, struct f4_request request)
{
    struct f4_stream *stream = &f4->streams[request.controller][request.stream];
    uint32_t *reg = stream_registers(f4, request);

    stream->finished = true;
    reg[NDTR] = reg[CR] & CR_CIRC ? stream->length : 0;
    reg[CR] = with_bits(reg[CR], CR_EN, reg[CR] & CR_CIRC);
}

bool f4_dma_put(struct peripheral *source, uint32_t offset, struct f4_request request, uint8_t byte)
{
    struct f4 *f4 = source->owner;
    uint8_t *memory = serving(source, offset, request, 0);
    uint32_t *reg = stream_registers(f4, request);

    if (!memory)
        return false;
    memory[f4->streams[request.controller][request.stream].length - reg[NDTR]] = byte;
    if (--reg[NDTR] == 0)
        f4_dma_finish(f4, request);
    return true;
}

const uint8_t *f4_dma_pending(struct peripheral *target, uint32_t offset, struct f4_request request,
                              uint32_t *ret_count)
{
    *ret_count = stream_registers(target->owner, request)[NDTR];
    return serving(target, offset, request, CR_TO_PERIPHERAL);
}

static void enable(struct peripheral *dma, uint32_t offset, struct f4_stream *stream)
{
    const uint32_t *reg = &dma->reg[offset];

    stream->length = reg[NDTR];
    if (stream->finished)
        register_fail(dma, offset, "enabled before its flags were cleared");
    if (!(reg[CR] & CR_MINC) || reg[NDTR] - 1 >= UINT16_MAX || !cpu_ram(dma->cpu, reg[M0AR], reg[NDTR]))
        register_fail(dma, offset, "enabled without a buffer in RAM to step through");
    cpu_wake_at(dma->cpu, 0);
}

static void dma_write(struct peripheral *dma, const struct reg_write *write)
{
    static const unsigned finished_bits[] = { 5, 11, 21, 27 };
    struct f4_stream *streams = ((struct f4 *)dma->owner)->streams[dma->place->unit];

    if (write->offset < STREAMS) {
        for (unsigned i = 0; i < 4; i++)
            if (write->ones & BIT(finished_bits[i]))
                streams[write->offset == HIFCR ? i + 4 : i].finished = false;
        return;
    }
    const uint32_t number = (write->offset - STREAMS) / STRIDE, control = STREAMS + number * STRIDE;
    const bool is_control = write->offset == control;
    const bool was_on = (is_control ? write->old : dma->reg[control]) & CR_EN;

    if (is_control)
        register_refuse_bits(dma, write, ~(CR_EN | CR_TO_PERIPHERAL | CR_CIRC | CR_MINC | CR_CHSEL));
    if (was_on && (!is_control || (write->old ^ write->value) & ~CR_EN))
        register_fail(dma, write->offset, "written while the stream runs");
    else if (was_on && !(write->value & CR_EN))
        streams[number].finished = true;
    else if (!was_on && is_control && write->value & CR_EN)
        enable(dma, control, &streams[number]);
}

/* Bytes that have arrived need no event of their own: they are stored when the firmware looks. */
static uint32_t dma_read(struct peripheral *dma, uint32_t offset)
{
    struct f4 *f4 = dma->owner;

    if (offset >= STREAMS && (offset - STREAMS) % STRIDE == NDTR) {
        cpu_world(dma->cpu);
        for (unsigned part = F4_USART; part < F4_SPI; part++)
            f4_uart_advance(f4->parts[part]);
        f4_spi_advance(f4);
    }
    return dma->reg[offset];
}

static const struct reg registers[] = {
    REG(LIFCR, 4, 0),
    REG(HIFCR, 4, 0),
    REGS("S%uCR", STREAMS + CR, 4, 0, 8, STRIDE),
    REGS("S%uNDTR", STREAMS + NDTR, 4, 0, 8, STRIDE),
    REGS("S%uPAR", STREAMS + PAR, 4, 0, 8, STRIDE),
    REGS("S%uM0AR", STREAMS + M0AR, 4, 0, 8, STRIDE),
    { 0 },
};

const struct peripheral_type f4_dma_type = { registers, dma_read, dma_write };
