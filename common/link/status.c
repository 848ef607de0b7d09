#include "common/link/status.h"

#include <string.h>

#include "common/bytes.h"

_Static_assert(PAGE_COUNT <= 32, "sets of pages are 32 bits wide");

struct field {
    unsigned offset : 10, page : 5, first : 3, bytes : 3;
    unsigned size : 3, is_number : 1, is_flag : 1;
};

#define MEMBER_OF(member) (((struct link_status *)NULL)->member) /* NOLINT(bugprone-macro-parentheses) */

static const struct field fields[] = {
#define FIELD(page, first, bytes, member, ...)                                                               \
    { offsetof(struct link_status, member),                                                                  \
      PAGE_##page,                                                                                           \
      first,                                                                                                 \
      bytes,                                                                                                 \
      sizeof MEMBER_OF(member),                                                                              \
      _Generic(MEMBER_OF(member), int32_t : 1, default : 0),                                                 \
      _Generic(MEMBER_OF(member), bool : 1, default : 0) },
#include "common/link/status.def"
#undef FIELD
};

static uint32_t load(const struct link_status *status, const struct field *field)
{
    const void *member = (const char *)status + field->offset;

    if (field->size == 4)
        return *(const uint32_t *)member;
    return field->size == 2 ? *(const uint16_t *)member : *(const uint8_t *)member;
}

static void store(struct link_status *status, const struct field *field, uint32_t value)
{
    void *member = (char *)status + field->offset;

    if (field->size == 4)
        *(uint32_t *)member = value;
    else if (field->size == 2)
        *(uint16_t *)member = (uint16_t)value;
    else
        *(uint8_t *)member = field->is_flag ? value != 0 : (uint8_t)value;
}

static uint32_t sign_bit(const struct field *field)
{
    return UINT32_C(1) << (field->bytes * 8 - 1);
}

void link_status_clear(struct link_status *ret_status)
{
    memset(ret_status, 0, sizeof *ret_status);
    for (const struct field *field = fields; field < fields + ARRAY_SIZE(fields); field++)
        if (field->is_number)
            store(ret_status, field, (uint32_t)UNKNOWN);
}

struct can_msg link_encode_page(const struct link_status *status, enum link_page page)
{
    struct can_msg msg = { .id = LINK_ID_STATUS, .length = 8, .data = { (uint8_t)page } };

    for (const struct field *field = fields; field < fields + ARRAY_SIZE(fields); field++) {
        if (field->page != page)
            continue;
        uint32_t value = load(status, field);
        const int32_t most = (int32_t)(sign_bit(field) - 1);

        if (field->is_number)
            value = known((int32_t)value) ? (uint32_t)clamp32((int32_t)value, -most, most) : sign_bit(field);
        for (unsigned i = 0; i < field->bytes; i++)
            msg.data[field->first + i] = (uint8_t)(value >> 8 * i);
    }
    return msg;
}

bool link_decode_page(const struct can_msg *msg, struct link_status *status)
{
    if (msg->id != LINK_ID_STATUS || msg->length < 8 || msg->data[0] >= PAGE_COUNT)
        return false;
    for (const struct field *field = fields; field < fields + ARRAY_SIZE(fields); field++) {
        if (field->page != msg->data[0])
            continue;
        const uint32_t sign = sign_bit(field);
        uint32_t value = 0;

        for (unsigned i = 0; i < field->bytes; i++)
            value |= (uint32_t)msg->data[field->first + i] << 8 * i;
        if (field->is_number)
            value = value == sign ? (uint32_t)UNKNOWN : (value ^ sign) - sign;
        store(status, field, value);
    }
    return true;
}

struct can_msg link_encode_faults(uint64_t faults)
{
    struct can_msg msg = { .id = LINK_ID_FAULTS, .length = 8 };

    put_le32(msg.data, (uint32_t)faults);
    put_le32(msg.data + 4, (uint32_t)(faults >> 32));
    return msg;
}

bool link_decode_faults(const struct can_msg *msg, uint64_t *ret_faults)
{
    if (msg->id != LINK_ID_FAULTS || msg->length < 8)
        return false;
    *ret_faults = get_le32(msg->data) | (uint64_t)get_le32(msg->data + 4) << 32;
    return true;
}

static const char *name_or_unknown(const char *names, uint8_t position)
{
    const char *name = choice_name(names, position);

    return name ? name : "unknown";
}

const char *link_board_name(uint8_t board)
{
    return name_or_unknown("unknown\0simpbms-v2\0teslabmsbl\0nucleo-f446\0", board);
}

const char *reset_cause_name(uint8_t cause)
{
    return name_or_unknown("power_on\0brown_out\0watchdog\0crash\0requested\0pin\0", cause);
}
