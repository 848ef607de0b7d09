/* Descriptors, and the standard and CDC requests. */
#include <string.h>

#include "common/bytes.h"
#include "common/text.h"
#include "firmware/hal.h"
#include "firmware/mcu/mk20/usb.h"

#define REQUEST(type, request) ((type) << 8 | (request))
#define GET_DEVICE_STATUS REQUEST(0x80, 0)
#define GET_INTERFACE_STATUS REQUEST(0x81, 0)
#define GET_ENDPOINT_STATUS REQUEST(0x82, 0)
#define CLEAR_ENDPOINT_HALT REQUEST(0x02, 1)
#define SET_ADDRESS REQUEST(0x00, 5)
#define GET_DESCRIPTOR REQUEST(0x80, 6)
#define GET_CONFIGURATION REQUEST(0x80, 8)
#define SET_CONFIGURATION REQUEST(0x00, 9)
#define SET_LINE_CODING REQUEST(0x21, 0x20)
#define GET_LINE_CODING REQUEST(0xA1, 0x21)
#define SET_CONTROL_LINE_STATE REQUEST(0x21, 0x22)

#define LINE_DTR 1
#define LOADER_BAUD 134
#define IN 0x80

enum {
    DEVICE = 1,
    CONFIGURATION,
    STRING,
    INTERFACE,
    ENDPOINT,
    FUNCTION = 0x24
};

enum {
    STRING_LANGUAGES,
    STRING_NAME,
    STRING_SERIAL
};

/* clang-format off */
static const uint8_t device[] = {
    18, DEVICE, 0x10, 0x01,             /* USB 1.1 */
    2, 0, 0, USB_PACKET_BYTES,          /* a communications device */
    0xC0, 0x16, 0x83, 0x04,             /* 16C0:0483, a Teensy's serial port, which Teensy Loader looks for */
    0x75, 0x02,                         /* this release number tells its tools that it is a Teensy 3.2 */
    STRING_NAME, STRING_NAME, STRING_SERIAL, 1,
};

static const uint8_t configuration[] = {
    9, CONFIGURATION, 67, 0, 2, 1, 0, 0xC0, 50,     /* two interfaces; self-powered, 100 mA */
    9, INTERFACE, 0, 0, 1, 2, 2, 0, 0,              /* control: ACM, with no AT commands */
    5, FUNCTION, 0, 0x10, 0x01,                     /* CDC 1.1 */
    5, FUNCTION, 1, 0, 1,                           /* no call management */
    4, FUNCTION, 2, 2,                              /* line coding and line state */
    5, FUNCTION, 6, 0, 1,                           /* interface 0 controls interface 1 */
    7, ENDPOINT, IN | USB_NOTIFY_ENDPOINT, 3, 16, 0, 64,
    9, INTERFACE, 1, 0, 2, 10, 0, 0, 0,             /* data */
    7, ENDPOINT, USB_DATA_ENDPOINT, 2, USB_PACKET_BYTES, 0, 0,
    7, ENDPOINT, IN | USB_DATA_ENDPOINT, 2, USB_PACKET_BYTES, 0, 0,
};
/* clang-format on */

static const uint8_t languages[] = { 4, STRING, 0x09, 0x04 };

/* A reply of a whole number of packets would need an empty one after it. */
_Static_assert(sizeof configuration == 67 && sizeof configuration <= USB_REPLY_MAX, "its length is in it");

static int copy(uint8_t *reply, const uint8_t *bytes, size_t count)
{
    memcpy(reply, bytes, count);
    return (int)count;
}

static int string_descriptor(uint8_t *reply, const char *string)
{
    uint8_t length = 2;

    for (; *string; string++, length += 2)
        put_le16(reply + length, (uint8_t)*string);
    reply[0] = length;
    reply[1] = STRING;
    return length;
}

static int descriptor(uint16_t which, uint8_t *reply)
{
    char serial[9];
    struct text text = text_in(serial, sizeof serial);

    switch (which) {
    case DEVICE << 8:
        return copy(reply, device, sizeof device);
    case CONFIGURATION << 8:
        return copy(reply, configuration, sizeof configuration);
    case STRING << 8 | STRING_LANGUAGES:
        return copy(reply, languages, sizeof languages);
    case STRING << 8 | STRING_NAME:
        return string_descriptor(reply, "packgate");
    case STRING << 8 | STRING_SERIAL:
        text_add_hex(&text, hal_unique_id(), 8);
        return string_descriptor(reply, serial);
    default:
        return USB_REFUSED;
    }
}

int usb_answer(struct usb_session *session, const struct usb_setup *setup, const uint8_t *data,
               uint8_t reply[USB_REPLY_MAX])
{
    switch (REQUEST(setup->type, setup->request)) {
    case GET_DESCRIPTOR:
        return descriptor(setup->value, reply);
    case SET_ADDRESS:
        session->address = setup->value & 0x7F;
        return 0;
    case SET_CONFIGURATION:
        session->configuration = setup->value != 0;
        session->restart_in = session->restart_out = true;
        return 0;
    case GET_CONFIGURATION:
        return copy(reply, &session->configuration, 1);
    case GET_DEVICE_STATUS:
    case GET_INTERFACE_STATUS:
    case GET_ENDPOINT_STATUS:
        put_le16(reply, 0);
        return 2;
    case CLEAR_ENDPOINT_HALT:
        session->restart_in = setup->index == (IN | USB_DATA_ENDPOINT);
        session->restart_out = setup->index == USB_DATA_ENDPOINT;
        return 0;
    case SET_LINE_CODING:
        if (setup->length != sizeof session->line_coding)
            return USB_REFUSED;
        memcpy(session->line_coding, data, sizeof session->line_coding);
        session->loader_requested = get_le32(data) == LOADER_BAUD;
        return 0;
    case GET_LINE_CODING:
        return copy(reply, session->line_coding, sizeof session->line_coding);
    case SET_CONTROL_LINE_STATE:
        session->terminal_open = setup->value & LINE_DTR;
        return 0;
    default:
        return USB_REFUSED;
    }
}
