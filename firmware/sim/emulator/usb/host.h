/* A computer on the other end of the USB cable. It enumerates a CDC ACM device and joins it to the console.
 */
#pragma once

#include "firmware/sim/emulator/cpu.h"
#include "firmware/sim/model.h"

#define USB_PACKET_MAX 64

enum usb_token {
    USB_OUT = 0x1,
    USB_IN = 0x9,
    USB_SETUP = 0xD
};

enum usb_answer {
    USB_SILENCE,
    USB_ACK,
    USB_NAK,
    USB_STALL
};

/* For USB_IN the device fills in the last three. */
struct usb_packet {
    enum usb_token token;
    uint8_t address, endpoint;
    bool data1;
    uint8_t length;
    uint8_t data[USB_PACKET_MAX];
};

/* The chip's USB controller. */
struct usb_device {
    void *context;
    void (*bus_reset)(void *context);
    void (*start_of_frame)(void *context);
    enum usb_answer (*transact)(void *context, struct usb_packet *packet);
};

struct usb_host *usb_host_create(struct cpu *cpu, struct model *model, const struct usb_device *device);
void usb_host_destroy(struct usb_host *host);
/* The device's pull-up. */
void usb_host_connect(struct usb_host *host, bool connected);
/* Returns the time of its next step. */
uint64_t usb_host_advance(struct usb_host *host);
/* As a terminal program does. Teensy Loader asks for 134 baud. */
void usb_host_set_baud(struct usb_host *host, uint32_t baud);
