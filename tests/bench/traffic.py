"""A full 500 kbit/s bus: what the firmware really sends for 16 Tesla modules, among a vehicle's frames."""
import functools
import json
import random
import tempfile
from pathlib import Path

from tests.support.bus import pack_frame
from tests.support import sim

RATE = 4000
LENGTH_S = 20
RUNNING_FROM_MS = 10000
ALARM_PAGE = "59B#06"
OTHER_IDS = ["0A0", "0C8", "102", "11A", "1D4", "1DA", "284", "292", "3C2", "421", "50B", "18FF50E5"]


@functools.cache
def controller_frames():
    """(time in ms, frame), under a load that changes every second, so that every value keeps moving."""
    end_ms = RUNNING_FROM_MS + LENGTH_S * 1000
    scenario = "".join(f"{t} load a {5 + t // 1000 % 20}\n" for t in range(0, end_ms, 1000)) + f"{end_ms} end"
    with tempfile.TemporaryDirectory() as name:
        trace = sim.invoke("-c", sim.write_ini(Path(name), sim.LARGE_PACK), "--scenario", "-", input=scenario,
                           check=True).stdout
    lines = map(json.loads, trace.splitlines())
    return [(line["t_ms"] - RUNNING_FROM_MS, line["can"]) for line in lines
            if "can" in line and "port" not in line and RUNNING_FROM_MS <= line["t_ms"] < end_ms]


def full_bus(alarm_changes_per_s=0):
    """(frame, mark) for each slot. A change of alarms is marked with how many there then are, from 1 to 8."""
    chance = random.Random(1)
    slots = [None] * (RATE * LENGTH_S)
    changes = alarm_changes_per_s * LENGTH_S // 8 * 8
    for number in range(changes):
        gap, count = len(slots) // changes, number % 8 + 1
        slots[number * gap + chance.randrange(gap // 2)] = (f"{ALARM_PAGE}{2 ** count - 1:02X}" + "00" * 6,
                                                            count)
    at = 0
    for time_ms, frame in controller_frames():
        at = max(at, time_ms * RATE // 1000)
        while at < len(slots) and slots[at]:
            at += 1
        if at < len(slots) and not (changes and frame.startswith(ALARM_PAGE)):
            slots[at] = (frame, 0)
    return [slot or (f"{chance.choice(OTHER_IDS)}#{chance.randbytes(8).hex().upper()}", 0) for slot in slots]


def save(path, slots):
    """As packgate-bench-send takes them."""
    packed = ((pack_frame(frame), mark) for frame, mark in slots)
    path.write_bytes(b"".join(frame[:5] + bytes([mark]) + frame[6:] for frame, mark in packed))
    return path
