/* One control transfer of the USB host, a packet at a time. */
#pragma once

#include "firmware/sim/emulator/usb/host.h"

struct usb_request {
    uint8_t type, request;
    uint16_t value, index, length;
};

enum usb_stage {
    USB_STAGE_SETUP,
    USB_STAGE_DATA,
    USB_STAGE_STATUS,
    USB_STAGE_DONE,
    USB_STAGE_STALLED,
    USB_STAGE_BROKEN
};

struct usb_control {
    struct usb_request request;
    uint8_t address;
    enum usb_stage stage;
    bool data1;
    uint16_t count;
    uint8_t data[256];
    const char *problem; /* with USB_STAGE_BROKEN */
};

void usb_control_step(struct usb_control *control, const struct usb_device *device);
