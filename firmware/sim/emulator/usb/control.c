#include "firmware/sim/emulator/usb/control.h"

#include <string.h>

#include "common/bytes.h"

#define DEVICE_TO_HOST 0x80

static void broken(struct usb_control *control, const char *problem)
{
    control->stage = USB_STAGE_BROKEN;
    control->problem = problem;
}

static struct usb_packet next_packet(const struct usb_control *control)
{
    const struct usb_request *request = &control->request;
    const bool reads = request->type & DEVICE_TO_HOST;
    struct usb_packet packet = { .address = control->address, .data1 = control->data1 };

    if (control->stage == USB_STAGE_SETUP) {
        packet.token = USB_SETUP;
        packet.length = 8;
        packet.data[0] = request->type;
        packet.data[1] = request->request;
        put_le16(packet.data + 2, request->value);
        put_le16(packet.data + 4, request->index);
        put_le16(packet.data + 6, request->length);
    } else if (control->stage == USB_STAGE_STATUS) {
        packet.token = reads ? USB_OUT : USB_IN;
    } else if (reads) {
        packet.token = USB_IN;
    } else {
        packet.token = USB_OUT;
        packet.length = (uint8_t)request->length;
        memcpy(packet.data, control->data, packet.length);
    }
    return packet;
}

static void take_data(struct usb_control *control, const struct usb_packet *packet)
{
    if (control->count + packet->length > control->request.length) {
        broken(control, "sent more than was asked for");
        return;
    }
    memcpy(control->data + control->count, packet->data, packet->length);
    control->count += packet->length;
    control->data1 = !control->data1;
    if (packet->length < USB_PACKET_MAX || control->count == control->request.length) {
        control->stage = USB_STAGE_STATUS;
        control->data1 = true;
    }
}

void usb_control_step(struct usb_control *control, const struct usb_device *device)
{
    struct usb_packet packet = next_packet(control);
    const enum usb_answer answer = device->transact(device->context, &packet);

    if (answer == USB_NAK || answer == USB_SILENCE)
        return;
    if (answer == USB_STALL) {
        control->stage = USB_STAGE_STALLED;
    } else if (packet.data1 != control->data1) {
        broken(control, "used the wrong data toggle");
    } else if (control->stage == USB_STAGE_SETUP) {
        control->stage = control->request.length ? USB_STAGE_DATA : USB_STAGE_STATUS;
        control->data1 = true;
    } else if (control->stage == USB_STAGE_DATA) {
        take_data(control, &packet);
    } else if (packet.length != 0) {
        broken(control, "sent data in the status stage");
    } else {
        control->stage = USB_STAGE_DONE;
    }
}
