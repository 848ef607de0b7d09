"""The demo's battery: two six-cell modules that charge and discharge, on the unix: bus at the given path."""
import math
import socket
import struct
import sys
import time

MODULES = 2
CELL_OFFSETS_MV = (0, 4, -3, 7, -6, 2)


def frame(identifier: int, data: bytes) -> bytes:
    return struct.pack("=IB3x8s", identifier, len(data), data)


def module_frames(index: int, cells_mv: list[int]) -> list[bytes]:
    cells = b"".join(struct.pack(">H", round(mv / 0.15258789)) for mv in cells_mv).ljust(24, b"\0")
    header = struct.pack(">BBHBBH", MODULES << 4 | index, 0x30, round(sum(cells_mv) / 2.44148), 0, 25, 0)
    parts = [header, cells[:8], cells[8:16], cells[16:], bytes([5, 21, 22, 21, 21, 22, 21, 21]), bytes(8)]
    return [frame(0x600 + offset, data) for offset, data in enumerate(parts)]


def frames(time_s: float) -> list[bytes]:
    current_a = 30 * math.cos(time_s / 20)
    soc_percent = 60 + 20 * math.sin(time_s / 20)
    cell_mv = round(3400 + 7 * soc_percent + current_a)
    modules = [[cell_mv + index + offset for offset in CELL_OFFSETS_MV] for index in range(MODULES)]
    pack_mv = sum(mv for cells in modules for mv in cells)
    return [
        frame(0x351, struct.pack("<4H", 492, 500, 1000, 384)),
        frame(0x355, struct.pack("<2H", round(soc_percent), 100)),
        frame(0x356, struct.pack("<3h", pack_mv // 10, round(current_a * 10), 215)),
        frame(0x35A, bytes.fromhex("AAAAAA02AAAAAA02")),
        frame(0x35E, b"Demo"),
        *(part for index, cells in enumerate(modules) for part in module_frames(index, cells)),
    ]


def main() -> None:
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as listener:
        listener.bind(sys.argv[1])
        listener.listen()
        connection = listener.accept()[0]
        started_s = time.monotonic()
        while True:
            for message in frames(time.monotonic() - started_s):
                connection.send(message)
            time.sleep(0.5)


if __name__ == "__main__":
    main()
