#include "firmware/sim/emulator/usb/descriptors.h"

#include <stdbool.h>

#include "common/bytes.h"

enum descriptor_type {
    DEVICE = 1,
    CONFIGURATION = 2,
    STRING = 3,
    INTERFACE = 4,
    ENDPOINT = 5,
    CLASS_INTERFACE = 0x24
};

#define CLASS_COMMUNICATION 2
#define SUBCLASS_ACM 2
#define CLASS_DATA 10
#define FUNCTION_UNION 6
#define TRANSFER_BULK 2

struct survey {
    unsigned interfaces, endpoints_owed;
    int interface_class, control_interface, data_interface, union_control, union_data;
};

const char *usb_read_device(const uint8_t *bytes, size_t count, struct usb_identity *identity)
{
    if (count != 18 || bytes[0] != 18 || bytes[1] != DEVICE || bytes[17] == 0)
        return "has a malformed device descriptor";
    if (bytes[7] != 64)
        return "has control packets of other than 64 bytes, which is not modelled";
    identity->vendor_id = get_le16(bytes + 8);
    identity->product_id = get_le16(bytes + 10);
    identity->product_string = bytes[15];
    identity->serial_string = bytes[16];
    return NULL;
}

static bool survey_part(const uint8_t *part, struct survey *survey, struct usb_identity *identity)
{
    if (part[1] == INTERFACE) {
        if (part[0] != 9 || survey->endpoints_owed != 0)
            return false;
        survey->interfaces++;
        survey->endpoints_owed = part[4];
        survey->interface_class = part[5];
        if (part[5] == CLASS_COMMUNICATION && part[6] == SUBCLASS_ACM)
            survey->control_interface = part[2];
        if (part[5] == CLASS_DATA)
            survey->data_interface = part[2];
    } else if (part[1] == ENDPOINT) {
        if (part[0] != 7 || survey->endpoints_owed-- == 0 || get_le16(part + 4) > 64)
            return false;
        if (survey->interface_class == CLASS_DATA && part[3] == TRANSFER_BULK)
            *(part[2] & 0x80 ? &identity->in_endpoint : &identity->out_endpoint) = part[2] & 0x0F;
    } else if (part[1] == CLASS_INTERFACE && part[0] == 5 && part[2] == FUNCTION_UNION) {
        survey->union_control = part[3];
        survey->union_data = part[4];
    }
    return true;
}

const char *usb_read_configuration(const uint8_t *bytes, size_t count, struct usb_identity *identity)
{
    struct survey survey = { .control_interface = -1, .data_interface = -1, .union_control = -2 };
    const char *const malformed = "has a malformed configuration descriptor";

    if (count < 9 || bytes[1] != CONFIGURATION || get_le16(bytes + 2) != count)
        return malformed;
    for (size_t at = 0; at < count; at += bytes[at])
        if (bytes[at] < 2 || bytes[at] > count - at || !survey_part(bytes + at, &survey, identity))
            return malformed;
    if (survey.interfaces != bytes[4] || survey.endpoints_owed != 0)
        return malformed;
    if (survey.union_control != survey.control_interface || survey.union_data != survey.data_interface ||
        !identity->in_endpoint || !identity->out_endpoint)
        return "is not a CDC ACM serial port";
    identity->configuration = bytes[5];
    identity->control_interface = (uint8_t)survey.control_interface;
    return NULL;
}

const char *usb_read_string(const uint8_t *bytes, size_t count, char *text, size_t size)
{
    size_t length = 0;

    if (count < 2 || count % 2 != 0 || bytes[0] != count || bytes[1] != STRING)
        return "has a malformed string descriptor";
    for (size_t at = 2; at < count && length + 1 < size; at += 2) {
        const uint16_t code = get_le16(bytes + at);

        text[length++] = (char)(code < ' ' || code > '~' || code == '"' || code == '\\' ? '?' : code);
    }
    text[length] = '\0';
    return NULL;
}
