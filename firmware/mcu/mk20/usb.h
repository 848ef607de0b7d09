/* The console, as a USB CDC ACM serial port. */
#pragma once

#include <stddef.h>

#include "firmware/mcu/cortex-m/cpu.h"

#define USB_PACKET_BYTES 64
#define USB_NOTIFY_ENDPOINT 1
#define USB_DATA_ENDPOINT 2

void usb_start(void);
void usb_connect(bool connected);
void usb_poll(void);
interrupt_handler usb_interrupt;

size_t usb_serial_room(void);
size_t usb_serial_write(const uint8_t *bytes, size_t count);
size_t usb_serial_read(uint8_t *bytes, size_t size);

/* Between usb.c, which moves packets, and usb_requests.c, which answers on endpoint 0. */

#define USB_REPLY_MAX 68
#define USB_REFUSED (-1)

struct usb_setup {
    uint8_t type, request;
    uint16_t value, index, length;
};

/* What the computer has set. */
struct usb_session {
    uint8_t address, configuration;
    bool terminal_open, loader_requested;
    bool restart_in, restart_out; /* that direction of the data endpoint begins again with DATA0 */
    uint8_t line_coding[7];
};

/* Returns the length of the reply, or USB_REFUSED. `data` is what the computer sent after the request. */
int usb_answer(struct usb_session *session, const struct usb_setup *setup, const uint8_t *data,
               uint8_t reply[USB_REPLY_MAX]);
