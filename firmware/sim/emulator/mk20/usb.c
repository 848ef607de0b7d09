/* The USB controller as a device: its buffer descriptors in RAM, with their even and odd banks. */
#include <inttypes.h>
#include <string.h>

#include "common/bytes.h"
#include "firmware/sim/emulator/mk20/mk20.h"

#define IRQ_USB 73

enum {
    OTGISTAT = 0x10,
    ISTAT = 0x80,
    INTEN = 0x84,
    ERRSTAT = 0x88,
    ERREN = 0x8C,
    STAT = 0x90,
    CTL = 0x94,
    ADDR = 0x98,
    BDTPAGE1 = 0x9C,
    BDTPAGE2 = 0xB0,
    BDTPAGE3 = 0xB4,
    ENDPT = 0xC0,
    USBCTRL = 0x100,
    CONTROL = 0x108,
    USBTRC0 = 0x10C
};

#define ISTAT_USBRST BIT(0)
#define ISTAT_SOFTOK BIT(2)
#define ISTAT_TOKDNE BIT(3)
#define ISTAT_STALL BIT(7)
#define CTL_USBEN BIT(0)
#define CTL_ODDRST BIT(1)
#define CTL_HOSTMODEEN BIT(3)
#define CTL_TXSUSPEND BIT(5)
#define ENDPT_EPHSHK BIT(0)
#define ENDPT_EPSTALL BIT(1)
#define ENDPT_EPTXEN BIT(2)
#define ENDPT_EPRXEN BIT(3)
#define USBCTRL_ASLEEP (BIT(6) | BIT(7))
#define CONTROL_PULL_UP BIT(4)
#define USBTRC0_USBRESET BIT(7)
#define BD_STALL BIT(2)
#define BD_DTS BIT(3)
#define BD_DATA1 BIT(6)
#define BD_OWN BIT(7)

static void update(struct peripheral *usb)
{
    const struct mk20_usb *state = &((struct mk20 *)usb->owner)->usb;

    usb->reg[ISTAT] = with_bits(usb->reg[ISTAT], ISTAT_TOKDNE, state->done_count);
    usb->reg[STAT] = state->done[0];
    cpu_irq(usb->cpu, IRQ_USB, usb->reg[ISTAT] & usb->reg[INTEN]);
}

static void flag(struct mk20 *mk20, uint32_t bit)
{
    struct peripheral *usb = mk20->parts[PART_USB];

    if (mk20->power.asleep || mk20_clocks_usb_hz(mk20) != 48000000)
        register_fail(usb, CONTROL, "on the bus without a clock of 48 MHz");
    usb->reg[ISTAT] |= bit;
    update(usb);
}

static void take_bus_reset(void *context)
{
    flag(context, ISTAT_USBRST);
}

static void start_of_frame(void *context)
{
    flag(context, ISTAT_SOFTOK);
}

static uint8_t *dma_memory(struct peripheral *usb, uint32_t address, uint32_t count)
{
    uint8_t *memory = cpu_ram(usb->cpu, address, count);

    if (!memory)
        register_fail(usb, BDTPAGE1, "a descriptor or its buffer, at 0x%08" PRIX32 ", is not in RAM",
                      address);
    return memory;
}

static bool move_data(struct peripheral *usb, const uint8_t *descriptor, struct usb_packet *packet)
{
    const uint32_t control = get_le32(descriptor), size = field(control, 16, 10);

    if (packet->token == USB_IN ? size > USB_PACKET_MAX : packet->length > size) {
        register_fail(usb, ENDPT + 4U * packet->endpoint,
                      "a buffer of %" PRIu32 " bytes does not suit the packet", size);
        return false;
    }
    if (packet->token == USB_IN) {
        packet->length = (uint8_t)size;
        packet->data1 = control & BD_DATA1;
    }
    if (packet->length == 0)
        return true;
    uint8_t *buffer = dma_memory(usb, get_le32(descriptor + 4), packet->length);

    if (buffer && packet->token == USB_IN)
        memcpy(packet->data, buffer, packet->length);
    else if (buffer)
        memcpy(buffer, packet->data, packet->length);
    return buffer;
}

static enum usb_answer use_descriptor(struct mk20 *mk20, struct usb_packet *packet)
{
    struct peripheral *usb = mk20->parts[PART_USB];
    uint32_t *reg = usb->reg;
    const bool in = packet->token == USB_IN;
    bool *odd = &mk20->usb.odd[packet->endpoint][in];
    const unsigned index = 4U * packet->endpoint + 2U * in + *odd;
    const uint32_t table = reg[BDTPAGE3] << 24 | reg[BDTPAGE2] << 16 | (reg[BDTPAGE1] & 0xFE) << 8;
    uint8_t *descriptor = dma_memory(usb, table + 8 * index, 8);
    const uint32_t control = descriptor ? get_le32(descriptor) : 0;

    if (!(control & BD_OWN))
        return USB_NAK;
    if (control & BD_STALL)
        return USB_STALL;
    /* The chip takes such a packet for a repeat: it acknowledges it, and drops it. */
    if (packet->token == USB_OUT && packet->endpoint != 0 && control & BD_DTS &&
        !(control & BD_DATA1) == packet->data1)
        register_fail(usb, ENDPT + 4U * packet->endpoint, "the buffer expects the wrong data toggle");
    if (!move_data(usb, descriptor, packet))
        return USB_SILENCE;
    put_le32(descriptor,
             (uint32_t)packet->length << 16 | (packet->data1 ? BD_DATA1 : 0) | packet->token << 2);
    mk20->usb.done[mk20->usb.done_count++] = (uint8_t)(index << 2);
    *odd = !*odd;
    if (packet->token == USB_SETUP)
        reg[CTL] |= CTL_TXSUSPEND;
    update(usb);
    return USB_ACK;
}

static enum usb_answer transact(void *context, struct usb_packet *packet)
{
    struct mk20 *mk20 = context;
    const uint32_t *reg = mk20->parts[PART_USB]->reg;
    const uint32_t endpoint = reg[ENDPT + 4U * packet->endpoint];
    const uint32_t needed = ENDPT_EPHSHK | (packet->token == USB_IN ? ENDPT_EPTXEN : ENDPT_EPRXEN);

    if (!(reg[CTL] & CTL_USBEN) || packet->address != field(reg[ADDR], 0, 7) || (endpoint & needed) != needed)
        return USB_SILENCE;
    if (reg[CTL] & CTL_TXSUSPEND || mk20->usb.done_count == sizeof mk20->usb.done)
        return USB_NAK;
    const enum usb_answer answer = endpoint & ENDPT_EPSTALL ? USB_STALL : use_descriptor(mk20, packet);

    if (answer == USB_STALL)
        flag(mk20, ISTAT_STALL);
    return answer;
}

static void usb_write(struct peripheral *usb, const struct reg_write *write)
{
    struct mk20 *mk20 = usb->owner;
    struct mk20_usb *state = &mk20->usb;
    uint32_t *reg = usb->reg;

    if (write->offset == ISTAT || write->offset == ERRSTAT || write->offset == OTGISTAT)
        reg[write->offset] = write->old & ~write->ones;
    if (write->offset == ISTAT && write->ones & ISTAT_TOKDNE && state->done_count)
        memmove(state->done, state->done + 1, --state->done_count);
    if (write->offset == CTL) {
        register_refuse_bits(usb, write, CTL_HOSTMODEEN);
        if (write->ones & CTL_ODDRST)
            memset(state->odd, 0, sizeof state->odd);
    }
    if (write->offset == USBTRC0 && write->ones & USBTRC0_USBRESET) {
        peripheral_reset(usb);
        *state = (struct mk20_usb){ 0 };
    }
    /* A driver may clear USBEN for a moment, to reset the banks, and stays on the bus. */
    usb_host_connect(mk20->chip.usb_host, reg[CONTROL] & CONTROL_PULL_UP && !(reg[USBCTRL] & USBCTRL_ASLEEP));
    update(usb);
}

struct usb_device mk20_usb_as_device(struct mk20 *mk20)
{
    return (struct usb_device){ mk20, take_bus_reset, start_of_frame, transact };
}

static const struct reg registers[] = {
    REG(OTGISTAT, 1, 0),   REG(ISTAT, 1, 0),    REG(INTEN, 1, 0),    REG(ERRSTAT, 1, 0),
    REG(ERREN, 1, 0),      REG(STAT, 1, 0),     REG(CTL, 1, 0),      REG(ADDR, 1, 0),
    REG(BDTPAGE1, 1, 0),   REG(BDTPAGE2, 1, 0), REG(BDTPAGE3, 1, 0), REGS("ENDPT%u", ENDPT, 1, 0, 16, 4),
    REG(USBCTRL, 1, 0xC0), REG(CONTROL, 1, 0),  REG(USBTRC0, 1, 0),  { 0 },
};

const struct peripheral_type mk20_usb_type = { registers, NULL, usb_write };
