"""The Teensy's load with the largest pack. Usage: python3 -m tests.bench.teensy"""
import tempfile
from pathlib import Path

from tests.support import sim
from tests.support.images import our_image

LARGEST_PACK = {"module_count": 62, "cells_in_series": 186, "strings": 2}
CHANGE_MS, END_MS = 3000, 6500
# Each probe tells of the time since the one before.
PHASES = {100: "start-up", 1000: "the first readings", CHANGE_MS: "closing and running",
          CHANGE_MS + 300: "a change of settings", END_MS: "storing it, long listings and a trip"}


def largest_pack_run(folder):
    """With the console, the display and balancing all at work."""
    scenario = ("0 cells mv 4000\n0 cell 9 rest mv 4080\n0 console attach\n2500 load a 20\n"
                f"{CHANGE_MS} set charge_max_a 12\n3500 console type slconfig\\rgraph\\r\n"
                "5000 cell 4 mv 4600\n" + "".join(f"{t} probe\n" for t in PHASES) + f"{END_MS} end")
    return sim.run(folder, scenario, LARGEST_PACK, frames=False, image=our_image())


def main():
    with tempfile.TemporaryDirectory() as folder:
        for cpu in largest_pack_run(Path(folder)).values("cpu"):
            worst = cpu["worst_10ms_instructions"]
            print(f"{PHASES[cpu['t_ms']]}: {worst} instructions, "
                  f"{worst / (cpu['clock_hz'] / 100):.1%} of 10 ms; stack {cpu['stack_bytes']} bytes")


if __name__ == "__main__":
    main()
