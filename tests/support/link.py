"""packgate's own frames as docs/can.md describes them, for scenarios."""
import struct
import zlib

IDENTIFY, BEGIN, STAGE, COMMIT, READ, EVENT, RESET_FAULTS, RESET_SOC, CLOCK, RESTART = range(0x40, 0x4A)
CHARGE_MAX, DISCHARGE_MAX, SOC_CEILING, STORAGE, STOP = range(0x50, 0x55)
SETTING, EVENT_WORD, RESULT = range(0x60, 0x63)
PAGE_STATE, PAGE_IDENTITY, PAGE_BOOT, PAGE_SETTINGS, PAGE_REFUSAL, PAGE_EVENTS = 0, 7, 8, 9, 10, 11
ACCEPTED, REQUIRED, OUT_OF_RANGE, NOT_BELOW, CONNECTED, UNKNOWN_SETTING, DAMAGED, STORAGE_FAILED = (
    0, 1, 2, 4, 16, 17, 18, 20)
UNKNOWN = -2 ** 31


def command(t_ms, code, key=0, value=0, tag=0):
    """A scenario line."""
    return f"{t_ms} can 598#{struct.pack('<BBHI', code, tag, key & 0xFFFF, value & 0xFFFFFFFF).hex()}\n"


def checksum(settings):
    return sum(zlib.crc32(struct.pack("<Hi", *pair)) for pair in settings.items()) & 0xFFFFFFFF


def transaction(t_ms, before, changes, tag=1):
    """Scenario lines. `before` and `changes` map ids to values. Only the commit has `tag`."""
    lines = command(t_ms, BEGIN, 1)
    for step, (setting, value) in enumerate(changes.items(), 1):
        lines += command(t_ms + 10 * step, STAGE, setting, value)
    return lines + command(t_ms + 10 * len(changes) + 10, COMMIT, 0, checksum({**before, **changes}), tag)


def replies(trace, code, tag=None, after=0):
    """(key, value) of each."""
    return [struct.unpack("<Hi", data[2:]) for _, data in trace.frames(0x59C, after)
            if data[0] == code and tag in (None, data[1])]


def result(trace, tag):
    """(reason, setting, other setting), or None if there was no answer."""
    found = replies(trace, RESULT, tag)
    return (found[0][0], found[0][1] & 0xFFFF, found[0][1] >> 16) if found else None


def settings_read(trace, tag):
    *rows, (last_key, sent_checksum) = replies(trace, SETTING, tag)
    assert last_key == 0 and sent_checksum & 0xFFFFFFFF == checksum(dict(rows))
    return dict(rows)


def page(trace, number, layout, before=float("inf")):
    """The fields of the latest such page."""
    data = [data for _, data in trace.frames(0x59B, before=before) if data[0] == number][-1]
    return struct.unpack_from("<" + layout, data, 1)


def event_words(trace, tag):
    """The sequence, then the event's words as bytes."""
    words = [value for _, value in replies(trace, EVENT_WORD, tag)]
    return words[0], struct.pack(f"<{len(words) - 1}i", *words[1:])
