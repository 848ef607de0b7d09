/* The requests are those of Linux, in its order. Its waits are shortened, so that the console is soon up. */
#include "firmware/sim/emulator/usb/host.h"

#include <stdlib.h>

#include "common/bytes.h"
#include "firmware/sim/emulator/usb/control.h"
#include "firmware/sim/emulator/usb/descriptors.h"

#define SETTLE_NS (2 * NS_PER_MS)
#define PACKET_GAP_NS (60 * NS_PER_US)
#define REQUEST_TIMEOUT_NS (500 * NS_PER_MS)
#define DEVICE_ADDRESS 5
#define ENGLISH 0x0409
#define LINES_DTR_RTS 3

enum step {
    STEP_UNPLUGGED,
    STEP_RESET,
    STEP_FIRST_LOOK,
    STEP_SECOND_RESET,
    STEP_ADDRESS,
    STEP_DEVICE,
    STEP_QUALIFIER,
    STEP_CONFIGURATION_HEAD,
    STEP_CONFIGURATION,
    STEP_LANGUAGES,
    STEP_PRODUCT,
    STEP_SERIAL,
    STEP_CONFIGURE,
    STEP_BAUD,
    STEP_LINES,
    STEP_READY
};

struct usb_host {
    struct cpu *cpu;
    struct model *model;
    struct usb_device device;
    struct usb_identity identity;
    struct usb_control control;
    struct usb_packet outgoing;
    enum step step;
    uint64_t next_ns, frame_ns, request_ns;
    uint32_t baud, baud_sent;
    uint16_t configuration_bytes;
    bool open, in_data1;
};

static struct usb_request descriptor(uint8_t type, uint8_t index, uint16_t length)
{
    return (struct usb_request){ 0x80, 6, (uint16_t)(type << 8 | index), type == 3 && index ? ENGLISH : 0,
                                 length };
}

static struct usb_request request_for(const struct usb_host *host)
{
    const struct usb_identity *identity = &host->identity;

    switch (host->step) {
    case STEP_FIRST_LOOK:
        return descriptor(1, 0, 64);
    case STEP_ADDRESS:
        return (struct usb_request){ 0x00, 5, DEVICE_ADDRESS, 0, 0 };
    case STEP_DEVICE:
        return descriptor(1, 0, 18);
    case STEP_QUALIFIER:
        return descriptor(6, 0, 10);
    case STEP_CONFIGURATION_HEAD:
        return descriptor(2, 0, 9);
    case STEP_CONFIGURATION:
        return descriptor(2, 0, host->configuration_bytes);
    case STEP_LANGUAGES:
        return descriptor(3, 0, 255);
    case STEP_PRODUCT:
        return descriptor(3, identity->product_string, 255);
    case STEP_SERIAL:
        return descriptor(3, identity->serial_string, 255);
    case STEP_CONFIGURE:
        return (struct usb_request){ 0x00, 9, identity->configuration, 0, 0 };
    case STEP_BAUD:
        return (struct usb_request){ 0x21, 0x20, 0, identity->control_interface, 7 };
    default:
        return (struct usb_request){ 0x21, 0x22, host->open ? LINES_DTR_RTS : 0, identity->control_interface,
                                     0 };
    }
}

static void begin(struct usb_host *host, enum step step)
{
    host->step = step;
    host->request_ns = cpu_now_ns(host->cpu);
    if (step == STEP_LINES)
        host->open = terminal_console_attached(host->model->world);
    host->control =
        (struct usb_control){ request_for(host), .address = step > STEP_ADDRESS ? DEVICE_ADDRESS : 0 };
    if (step == STEP_BAUD) {
        host->baud_sent = host->baud;
        put_le32(host->control.data, host->baud);
        host->control.data[6] = 8;
    }
}

/* Returns what is wrong with the answer, or NULL. */
static const char *take_answer(struct usb_host *host)
{
    const struct usb_control *control = &host->control;
    struct usb_identity *identity = &host->identity;

    if (control->stage == USB_STAGE_BROKEN)
        return control->problem;
    /* A full-speed device must refuse to describe its other speed. */
    if ((control->stage == USB_STAGE_STALLED) != (host->step == STEP_QUALIFIER))
        return host->step == STEP_QUALIFIER ? "claims to have a high speed" : "stalled";
    switch (host->step) {
    case STEP_FIRST_LOOK:
    case STEP_DEVICE:
        return usb_read_device(control->data, control->count, identity);
    case STEP_CONFIGURATION_HEAD:
        host->configuration_bytes = get_le16(control->data + 2);
        return host->configuration_bytes > sizeof control->data ? "has too long a configuration" : NULL;
    case STEP_CONFIGURATION:
        return usb_read_configuration(control->data, control->count, identity);
    case STEP_LANGUAGES:
    case STEP_PRODUCT:
        return usb_read_string(control->data, control->count, identity->product, sizeof identity->product);
    case STEP_SERIAL:
        return usb_read_string(control->data, control->count, identity->serial, sizeof identity->serial);
    case STEP_CONFIGURE:
        model_trace(host->model, "\"usb\": \"%04x:%04x\", \"product\": \"%s\", \"serial\": \"%s\"",
                    identity->vendor_id, identity->product_id, identity->product, identity->serial);
        host->in_data1 = host->outgoing.data1 = false;
        return NULL;
    default:
        return NULL;
    }
}

static uint64_t run_request(struct usb_host *host)
{
    const struct usb_request *request = &host->control.request;
    const char *problem = NULL;

    usb_control_step(&host->control, &host->device);
    if (host->control.stage >= USB_STAGE_DONE)
        problem = take_answer(host);
    else if (cpu_now_ns(host->cpu) - host->request_ns > REQUEST_TIMEOUT_NS && !cpu_halted(host->cpu))
        problem = "did not answer";
    if (problem)
        cpu_fail(host->cpu, "USB request %02X %02X %04X: the device %s", request->type, request->request,
                 request->value, problem);
    else if (host->control.stage >= USB_STAGE_DONE)
        begin(host, host->step + 1);
    return PACKET_GAP_NS;
}

/* This and the next return whether a packet passed. */
static bool read_console(struct usb_host *host)
{
    struct usb_packet packet = { USB_IN, DEVICE_ADDRESS, .endpoint = host->identity.in_endpoint };

    if (terminal_serial_waiting(host->model->world, SERIAL_CONSOLE) + USB_PACKET_MAX > HAL_SERIAL_QUEUE ||
        host->device.transact(host->device.context, &packet) != USB_ACK)
        return false;
    if (packet.data1 != host->in_data1)
        cpu_fail(host->cpu, "USB endpoint %u used the wrong data toggle", packet.endpoint);
    host->in_data1 = !host->in_data1;
    terminal_serial_write(host->model->world, SERIAL_CONSOLE, packet.data, packet.length);
    return true;
}

static bool write_console(struct usb_host *host)
{
    struct usb_packet *packet = &host->outgoing;

    if (packet->length == 0)
        packet->length =
            (uint8_t)terminal_serial_read(host->model->world, SERIAL_CONSOLE, packet->data, USB_PACKET_MAX);
    packet->endpoint = host->identity.out_endpoint;
    if (packet->length == 0 || host->device.transact(host->device.context, packet) != USB_ACK)
        return false;
    packet->length = 0;
    packet->data1 = !packet->data1;
    return true;
}

/* Returns how long to wait before the next. */
static uint64_t take_step(struct usb_host *host)
{
    if (host->step == STEP_RESET || host->step == STEP_SECOND_RESET) {
        host->device.bus_reset(host->device.context);
        begin(host, host->step + 1);
        return SETTLE_NS;
    }
    if (host->step != STEP_READY)
        return run_request(host);
    if (host->baud != host->baud_sent || host->open != terminal_console_attached(host->model->world)) {
        begin(host, host->baud != host->baud_sent ? STEP_BAUD : STEP_LINES);
        return PACKET_GAP_NS;
    }
    const bool has_read = host->open && read_console(host), has_written = host->open && write_console(host);

    return has_read || has_written ? PACKET_GAP_NS : host->frame_ns - cpu_now_ns(host->cpu);
}

uint64_t usb_host_advance(struct usb_host *host)
{
    const uint64_t now_ns = cpu_now_ns(host->cpu);

    if (host->step == STEP_UNPLUGGED)
        return NEVER_NS;
    if (now_ns >= host->frame_ns) {
        host->frame_ns = (now_ns / NS_PER_MS + 1) * NS_PER_MS;
        if (host->step > STEP_RESET)
            host->device.start_of_frame(host->device.context);
    }
    if (now_ns >= host->next_ns)
        host->next_ns = now_ns + take_step(host);
    return sooner(host->next_ns, host->frame_ns);
}

void usb_host_connect(struct usb_host *host, bool connected)
{
    if (connected == (host->step != STEP_UNPLUGGED))
        return;
    host->step = connected ? STEP_RESET : STEP_UNPLUGGED;
    host->identity = (struct usb_identity){ 0 };
    host->baud = 115200;
    host->next_ns = cpu_now_ns(host->cpu) + SETTLE_NS;
    cpu_wake_at(host->cpu, host->next_ns);
    if (connected)
        terminal_serial_start(host->model->world, SERIAL_CONSOLE, host->baud, false);
}

void usb_host_set_baud(struct usb_host *host, uint32_t baud)
{
    host->baud = baud;
}

struct usb_host *usb_host_create(struct cpu *cpu, struct model *model, const struct usb_device *device)
{
    struct usb_host *host = malloc(sizeof *host);

    if (host)
        *host = (struct usb_host){ cpu, model, *device, .outgoing = { USB_OUT, .address = DEVICE_ADDRESS } };
    return host;
}

void usb_host_destroy(struct usb_host *host)
{
    free(host);
}
