#!/usr/bin/env python3
"""Joins a bootloader and an application into one Intel HEX file, and completes the header of each."""
import argparse
import struct
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path

# See struct image_info.
MAGIC_OFFSET = 0x200
ADDRESS_OFFSET = 0x220
CRC_OFFSET = 0x228
FLASH_CONFIG = slice(0x400, 0x410)
RECORD_BYTES = 16


def stamped(objcopy: str, elf: str, address: int) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        binary = Path(folder) / "image.bin"
        subprocess.run([objcopy, "-O", "binary", "--gap-fill", "0xFF", elf, binary], check=True)
        image = bytearray(binary.read_bytes())
    if not image.startswith(b"packgate", MAGIC_OFFSET):
        sys.exit(f"{elf}: it has no header")
    image += b"\xFF" * (-len(image) % 4)
    struct.pack_into("<II", image, ADDRESS_OFFSET, address, len(image))
    struct.pack_into("<I", image, CRC_OFFSET, zlib.crc32(image[:CRC_OFFSET] + image[CRC_OFFSET + 4:]))
    return bytes(image)


def record(kind: int, offset: int, data: bytes) -> str:
    fields = struct.pack(">BHB", len(data), offset, kind) + data
    return f":{fields.hex().upper()}{-sum(fields) % 256:02X}\n"


def records(address: int, image: bytes) -> Iterator[str]:
    for at in range(0, len(image), RECORD_BYTES):
        upper, lower = divmod(address + at, 0x10000)
        if upper and (at == 0 or lower == 0):
            yield record(4, 0, struct.pack(">H", upper))
        yield record(0, lower, image[at:at + RECORD_BYTES])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("objcopy", "boot", "application", "hex"):
        parser.add_argument(name)
    for name in ("boot_address", "application_address"):
        parser.add_argument(name, type=lambda text: int(text, 0))
    parser.add_argument("flash_config", nargs="?", help="what 0x400 must hold: other bytes can lock a Teensy")
    args = parser.parse_args()

    Path(args.hex).unlink(missing_ok=True)
    boot = stamped(args.objcopy, args.boot, args.boot_address)
    application = stamped(args.objcopy, args.application, args.application_address)
    if args.flash_config and boot[FLASH_CONFIG].hex() != args.flash_config:
        sys.exit(f"{args.boot}: the flash configuration field is {boot[FLASH_CONFIG].hex()}, "
                 f"and must be {args.flash_config}")
    # Nothing fills the gap between the two, because settings may lie there.
    Path(args.hex).write_text("".join([*records(args.boot_address, boot),
                                       *records(args.application_address, application), record(1, 0, b"")]))


if __name__ == "__main__":
    main()
