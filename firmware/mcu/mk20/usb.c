/*
 * The USB controller. Each direction of an endpoint has two buffer descriptors, which the chip uses in turn.
 * Only endpoint 0 keeps both in use, because a request must never be missed.
 */
#include "firmware/mcu/mk20/usb.h"

#include <string.h>

#include "firmware/mcu/cortex-m/ring.h"
#include "firmware/mcu/mk20/mk20.h"

#define BD_DATA1 BIT(6)
#define BD_OWN BIT(7)
#define PID_SETUP 0xD
#define DEVICE_TO_HOST 0x80
#define CONTROL_ENDPOINT (USB0_ENDPT_EPHSHK | USB0_ENDPT_EPTXEN | USB0_ENDPT_EPRXEN)
#define EVENTS (USB0_ISTAT_USBRST | USB0_ISTAT_TOKDNE | USB0_ISTAT_SLEEP | USB0_ISTAT_STALL)

struct descriptor {
    volatile uint32_t control;
    const void *volatile buffer;
};

struct pipe {
    bool odd, data1, busy;
};

/* By endpoint, then receiving before sending, then even before odd. */
__attribute__((aligned(512))) static struct descriptor descriptors[USB_DATA_ENDPOINT + 1][2][2];

static struct {
    uint8_t request_buffers[2][USB_PACKET_BYTES], reply[USB_REPLY_MAX];
    uint8_t out_buffer[USB_PACKET_BYTES], in_buffer[USB_PACKET_BYTES];
    struct usb_setup setup;
    uint8_t reply_length, reply_sent;
    bool awaiting_data, suspended;
    struct pipe control_in, data_in, data_out;
    struct usb_session session;
    struct ring received, to_send;
} __attribute__((aligned(4))) usb;

static void offer(struct descriptor *descriptor, const void *buffer, size_t count, bool data1)
{
    descriptor->buffer = buffer;
    memory_barrier();
    descriptor->control = (uint32_t)count << 16 | BD_OWN | (data1 ? BD_DATA1 : 0);
}

static void send_reply_packet(void)
{
    const size_t left = (size_t)usb.reply_length - usb.reply_sent;
    const uint8_t count = (uint8_t)(left < USB_PACKET_BYTES ? left : USB_PACKET_BYTES);

    offer(&descriptors[0][1][usb.control_in.odd], usb.reply + usb.reply_sent, count, usb.control_in.data1);
    usb.reply_sent += count;
    usb.control_in.data1 = !usb.control_in.data1;
}

static void restart_pipe(struct pipe *pipe, bool in)
{
    descriptors[USB_DATA_ENDPOINT][in][pipe->odd].control = 0;
    pipe->data1 = pipe->busy = false;
}

/* An empty reply is the status stage of a request that has no data to return. */
static void answer(const uint8_t *data)
{
    struct usb_session *session = &usb.session;
    const int length = usb_answer(session, &usb.setup, data, usb.reply);

    if (length == USB_REFUSED) {
        USB0_ENDPT(0) = CONTROL_ENDPOINT | USB0_ENDPT_EPSTALL;
        return;
    }
    if (session->restart_in)
        restart_pipe(&usb.data_in, true);
    if (session->restart_out)
        restart_pipe(&usb.data_out, false);
    session->restart_in = session->restart_out = false;
    usb.reply_length = (uint8_t)(length < usb.setup.length ? length : usb.setup.length);
    send_reply_packet();
}

static void take_setup(const uint8_t *packet)
{
    memcpy(&usb.setup, packet, sizeof usb.setup);
    descriptors[0][1][usb.control_in.odd].control = 0;
    usb.control_in.data1 = true;
    usb.reply_length = usb.reply_sent = 0;
    usb.awaiting_data = !(usb.setup.type & DEVICE_TO_HOST) && usb.setup.length > 0;
    USB0_ENDPT(0) = CONTROL_ENDPOINT;
    if (!usb.awaiting_data)
        answer(packet);
    USB0_CTL = USB0_CTL_USBENSOFEN; /* the chip pauses after each request */
}

static void control_done(bool in, bool odd)
{
    struct descriptor *descriptor = &descriptors[0][in][odd];
    uint8_t *packet = usb.request_buffers[odd];

    if (in) {
        usb.control_in.odd = !odd;
        /* A new address holds only after the status stage of its request. */
        USB0_ADDR = usb.session.address;
        if (usb.reply_sent < usb.reply_length)
            send_reply_packet();
        return;
    }
    if ((descriptor->control >> 2 & 0xF) == PID_SETUP) {
        take_setup(packet);
    } else if (usb.awaiting_data) {
        usb.awaiting_data = false;
        answer(packet);
    }
    offer(descriptor, packet, USB_PACKET_BYTES, false);
}

static void data_done(bool in, bool odd)
{
    const uint32_t control = descriptors[USB_DATA_ENDPOINT][in][odd].control;
    struct pipe *pipe = in ? &usb.data_in : &usb.data_out;
    /* A packet with the last toggle is a repeat, whose acknowledgement was lost. */
    const bool fresh = in || !!(control & BD_DATA1) == pipe->data1;

    if (!in && fresh)
        ring_put_bytes(&usb.received, usb.out_buffer, control >> 16 & 0x3FF);
    *pipe = (struct pipe){ .odd = !odd, .data1 = pipe->data1 != fresh };
}

static void move_data(void)
{
    if (!usb.session.configuration)
        return;
    if (!usb.data_out.busy && ring_room(&usb.received) >= USB_PACKET_BYTES) {
        usb.data_out.busy = true;
        offer(&descriptors[USB_DATA_ENDPOINT][0][usb.data_out.odd], usb.out_buffer, USB_PACKET_BYTES, false);
    }
    if (!usb.data_in.busy && ring_count(&usb.to_send) > 0) {
        /* Never a full packet, after which the computer would wait for more. */
        const size_t count = ring_take_bytes(&usb.to_send, usb.in_buffer, USB_PACKET_BYTES - 1);

        usb.data_in.busy = true;
        offer(&descriptors[USB_DATA_ENDPOINT][1][usb.data_in.odd], usb.in_buffer, count, usb.data_in.data1);
    }
}

static void take_bus_reset(void)
{
    USB0_CTL = USB0_CTL_ODDRST;
    memset(descriptors, 0, sizeof descriptors);
    usb.control_in = usb.data_in = usb.data_out = (struct pipe){ 0 };
    usb.session = (struct usb_session){ .line_coding = { 0x00, 0xC2, 0x01, 0, 0, 0, 8 } }; /* 115200, 8N1 */
    for (unsigned odd = 0; odd < 2; odd++)
        offer(&descriptors[0][0][odd], usb.request_buffers[odd], USB_PACKET_BYTES, false);
    USB0_ENDPT(0) = CONTROL_ENDPOINT;
    USB0_ENDPT(USB_NOTIFY_ENDPOINT) = USB0_ENDPT_EPHSHK | USB0_ENDPT_EPTXEN | USB0_ENDPT_EPCTLDIS;
    USB0_ENDPT(USB_DATA_ENDPOINT) = CONTROL_ENDPOINT | USB0_ENDPT_EPCTLDIS;
    USB0_ADDR = 0;
    USB0_ISTAT = 0xFF;
    USB0_CTL = USB0_CTL_USBENSOFEN;
}

static void take_token(void)
{
    const unsigned status = USB0_STAT;

    compiler_barrier();
    if (status >> 4 == 0)
        control_done(status & USB0_STAT_TX, status & USB0_STAT_ODD);
    else if (status >> 4 == USB_DATA_ENDPOINT)
        data_done(status & USB0_STAT_TX, status & USB0_STAT_ODD);
    USB0_ISTAT = USB0_ISTAT_TOKDNE;
}

void usb_interrupt(void)
{
    const unsigned events = USB0_ISTAT;

    if (events & USB0_ISTAT_TOKDNE) {
        take_token();
        usb.suspended = false;
    } else if (events & USB0_ISTAT_USBRST) {
        take_bus_reset();
    }
    if (events & USB0_ISTAT_STALL) {
        USB0_ENDPT(0) = CONTROL_ENDPOINT;
        USB0_ISTAT = USB0_ISTAT_STALL;
    }
    /* The computer sleeps, or the cable has been pulled. */
    if (events & USB0_ISTAT_SLEEP) {
        usb.suspended = true;
        USB0_ISTAT = USB0_ISTAT_SLEEP;
    }
    move_data();
}

/* The work is left to the handler, which an urgent interrupt can overtake. */
void usb_poll(void)
{
    compiler_barrier();
    if (usb.session.configuration &&
        ((!usb.data_in.busy && ring_count(&usb.to_send) > 0) || !usb.data_out.busy))
        NVIC_NVICISPR(IRQ_USB0 / 32) = BIT(IRQ_USB0 % 32);
}

void usb_start(void)
{
    const uint32_t table = (uint32_t)descriptors;

    SIM_SCGC4 |= SIM_SCGC4_USBOTG;
    USB0_BDTPAGE1 = (uint8_t)(table >> 8);
    USB0_BDTPAGE2 = (uint8_t)(table >> 16);
    USB0_BDTPAGE3 = (uint8_t)(table >> 24);
    USB0_ISTAT = 0xFF;
    USB0_CTL = USB0_CTL_USBENSOFEN;
    USB0_USBCTRL = 0;
    USB0_INTEN = EVENTS;
    usb_connect(true);
}

void usb_connect(bool connected)
{
    usb.session.configuration = 0;
    USB0_CONTROL = connected ? USB0_CONTROL_DPPULLUPNONOTG : 0;
    if (connected)
        irq_enable(IRQ_USB0, PRIORITY_NORMAL);
    else
        irq_disable(IRQ_USB0);
}

bool hal_console_attached(void)
{
    compiler_barrier();
    return usb.session.configuration && usb.session.terminal_open && !usb.suspended;
}

bool chip_loader_requested(void)
{
    compiler_barrier();
    if (!usb.session.loader_requested)
        return false;
    usb.session.loader_requested = false;
    return true;
}

size_t usb_serial_room(void)
{
    return hal_console_attached() ? ring_room(&usb.to_send) : HAL_SERIAL_QUEUE;
}

size_t usb_serial_write(const uint8_t *bytes, size_t count)
{
    return hal_console_attached() ? ring_put_bytes(&usb.to_send, bytes, count) : count;
}

size_t usb_serial_read(uint8_t *bytes, size_t size)
{
    return ring_take_bytes(&usb.received, bytes, size);
}
