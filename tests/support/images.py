"""Finds the ARM images, and makes small ones."""
import functools
import struct

import pytest

from tests.support import sim
from tests.support.paths import BUILD

FLASH_CONFIG = b"\xff" * 12 + b"\xde\xf9\xff\xff"
EVCC_PACK = {"mode": "evcc", "current_sensor": "none"}


@functools.cache
def has_emulator():
    return "without libunicorn" not in sim.invoke("--version").stdout


def our_image(board="simpbms-v2"):
    path = BUILD / f"packgate-{board}.hex"
    if not path.exists() or not has_emulator():
        pytest.skip(f"no image for {board}, or no emulator")
    return path


def hex_record(kind, address=0, data=b""):
    body = bytes([len(data), address >> 8, address & 0xFF, kind]) + data
    return f":{body.hex().upper()}{-sum(body) & 0xFF:02X}\n"


def hex_text(flash):
    return "".join(hex_record(0, at, flash[at:at + 16]) for at in range(0, len(flash), 16)) + hex_record(1)


def tiny_program(*half_words, flash_config=FLASH_CONFIG, stack=0x20008000):
    """The flash of a Teensy image that runs these Thumb instructions."""
    start = struct.pack("<II", stack, 0x411).ljust(0x400, b"\0")
    return start + flash_config + struct.pack(f"<{len(half_words)}H", *half_words)
