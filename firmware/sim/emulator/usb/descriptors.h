/* Reads a device's descriptors as a host's CDC ACM driver does. These return what is wrong, or NULL. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct usb_identity {
    uint16_t vendor_id, product_id;
    uint8_t product_string, serial_string;
    uint8_t configuration, control_interface, in_endpoint, out_endpoint;
    char product[64], serial[64];
};

const char *usb_read_device(const uint8_t *bytes, size_t count, struct usb_identity *identity);
const char *usb_read_configuration(const uint8_t *bytes, size_t count, struct usb_identity *identity);
/* Whatever JSON would need to escape becomes a question mark. */
const char *usb_read_string(const uint8_t *bytes, size_t count, char *text, size_t size);
