"""
Runs packgate's image and SimpBMS's through the same scenarios, and prints the table of
docs/simpbms-comparison.md. Usage: PACKGATE_SIMPBMS=FOLDER python3 -m tests.bench.simpbms
"""
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support import sim
from tests.support.images import SIMPBMS_TESLA, find_simpbms, our_image

FIRST_TRIAL_MS = 12000
CLOSING_MS = 2500
RAM = 0x1FFF8000
# Trials start this much later each time, so that they meet each part of a scan, and of SimpBMS's 5 s wipe.
CELL_TRIALS, CELL_STEP_MS = 8, 89
SILENT_TRIALS, SILENT_STEP_MS = 3, 1667


def settings(modules):
    return {"mode": "ev", "module_count": modules, "cells_in_series": 6 * modules}


def run(image, modules, scenario):
    """SimpBMS gets its cell count, and a precharge of 1.5 s, through its menu. All else is at its default."""
    keys = ["s", "b", f"a{6 * modules}\\r", "q", "k", "11500\\r", "q", "q"]
    menu = "".join(f"{5000 + 600 * i} console type {key}\n" for i, key in enumerate(keys))
    menu = menu if image.name == SIMPBMS_TESLA else ""
    with tempfile.TemporaryDirectory() as folder:
        return sim.run(Path(folder), f"0 console attach\n{menu}{scenario}", settings(modules), image=image)


def times_to_open(image, modules, fault, cure, count, step_ms, patience_ms):
    """From the fault until the positive contactor's output goes off; None if it stayed on."""
    period_ms = CLOSING_MS + patience_ms + 3500
    starts = [FIRST_TRIAL_MS + n * (period_ms + step_ms) + CLOSING_MS for n in range(count)]
    scenario = "".join(
        f"{t - CLOSING_MS} input key on\n{t} {fault}\n{t + patience_ms} {cure}\n"
        f"{t + patience_ms} input key off\n{t + patience_ms + 3000} reset faults\n" for t in starts)
    trace = run(image, modules, f"{scenario}{starts[-1] + patience_ms} end")
    assert all(trace.is_on("positive", t - 1) for t in starts), trace
    opened = [trace.first(t, t + patience_ms - 1, output="positive", on=False) for t in starts]
    return [None if end is None else end - t for t, end in zip(starts, opened)]


def time_range(times, patience_ms):
    if None in times:
        return f"still closed after {patience_ms // 1000} s"
    return f"{min(times)} to {max(times)} ms"


def high_cell(mv, count, patience_ms):
    def measure(image, modules):
        return time_range(times_to_open(image, modules, f"cell 4 mv {mv}", "cell 4 free", count, CELL_STEP_MS,
                                        patience_ms), patience_ms)
    return measure


def highest_cell(image, modules):
    """SimpBMS never reacts, so one long trial says more than many short ones."""
    count, patience_ms = (1, 20000) if image.name == SIMPBMS_TESLA else (CELL_TRIALS, 1000)
    return high_cell(4600, count, patience_ms)(image, modules)


def silent_module(image, modules):
    return time_range(times_to_open(image, modules, "module 2 silent", "module 2 answers", SILENT_TRIALS,
                                    SILENT_STEP_MS, 14000), 14000)


def shorted_link(image, modules):
    trace = run(image, modules, f"0 link short\n{FIRST_TRIAL_MS} input key on\n{FIRST_TRIAL_MS + 4000} end")
    if trace.on("positive"):
        return "closes onto the short"
    return f"gives up after {trace.off('precharge') - trace.on('precharge')} ms"


def frozen_charge(image, modules):
    trace = run(image, modules,
                f"0 temperatures c -5\n{FIRST_TRIAL_MS} input ac_present on\n{FIRST_TRIAL_MS + 5000} end")
    return f"{trace.limits()[-1]['charge_a']:g} A, charger {'on' if trace.is_on('charge_enable') else 'off'}"


ROWS = {
    "A cell at 4.22 V": high_cell(4220, 3, 1000),
    "A cell at 4.3 V": high_cell(4300, CELL_TRIALS, 1000),
    "A cell at 4.6 V": highest_cell,
    "A silent module": silent_module,
    "Key on with the link shorted": shorted_link,
    "Plugged in at -5 °C": frozen_charge,
}


def sizes(hex_path, elf_path):
    flash = sum(int(line[1:3], 16) for line in hex_path.read_text().split() if line[7:9] == "00")
    if not elf_path:
        return f"{hex_path.name}: {flash} bytes of flash"
    listing = subprocess.check_output(["arm-none-eabi-size", "-A", elf_path], text=True)
    sections = [line.split() for line in listing.splitlines() if line.startswith(".")]
    ram = sum(int(size) for name, size, address in sections if int(address) >= RAM and name != ".stack")
    return f"{hex_path.name}: {flash} bytes of flash, {ram} of RAM without the stack"


def main():
    ours, theirs = our_image(), find_simpbms()
    if not theirs:
        sys.exit(f"PACKGATE_SIMPBMS must name a folder that holds {SIMPBMS_TESLA}")
    columns = [(image, modules) for modules in (2, 16) for image in (ours, theirs)]
    print("| | packgate, 2 modules | SimpBMS, 2 | packgate, 16 | SimpBMS, 16 |\n|---|---|---|---|---|")
    for name, measure in ROWS.items():
        print("|", " | ".join([name, *(measure(*column) for column in columns)]), "|", flush=True)
    print(sizes(ours, ours.with_suffix(".elf")))
    print(sizes(theirs, next(theirs.parent.rglob("TeslaBMSV2.ino.elf"), None)))


if __name__ == "__main__":
    main()
