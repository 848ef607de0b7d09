"""
Runs packgate's image and SimpBMS's through the same scenarios, and prints the table of
docs/simpbms-comparison.md. Usage: PACKGATE_SIMPBMS=FOLDER python3 -m tests.bench.simpbms
"""
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from tests.support import sim, simpbms
from tests.support.images import our_image

RECOVERY_MS = 2000
RAM_ADDRESS = 0x1FFF8000


@dataclass
class Column:
    image: Path
    modules: int

    @property
    def is_simpbms(self):
        return self.image != our_image()

    @property
    def ready_ms(self):
        return 10000 if self.is_simpbms else 1000

    def run(self, scenario):
        """SimpBMS gets its cell count, and a precharge of 1.5 s, through its menu. The rest is default."""
        keys = ["s", "b", f"a{6 * self.modules}\\r", "q", "k", "11500\\r", "q", "q"]
        menu = "".join(f"{5000 + 600 * i} console type {key}\n"
                       for i, key in enumerate(keys) if self.is_simpbms)
        settings = {"mode": "ev", "module_count": self.modules, "cells_in_series": 6 * self.modules}
        with tempfile.TemporaryDirectory() as folder:
            return sim.run(Path(folder), f"0 console attach\n{menu}{scenario}", settings, image=self.image)


def time_to_open(fault, cure, ours, theirs, step_ms, closing_ms=2500):
    """
    From the fault until OUT1, the positive contactor, goes off. `ours` and `theirs` are the number of
    trials, and how long to wait in each. Trials shift by `step_ms`, to meet other parts of a scan.
    """
    def measure(column):
        count, wait_ms = theirs if column.is_simpbms else ours
        period_ms = closing_ms + wait_ms + RECOVERY_MS + step_ms
        starts = [column.ready_ms + closing_ms + n * period_ms for n in range(count)]
        trace = column.run("".join(
            f"{t - closing_ms} input key on\n{t} {fault}\n{t + wait_ms} {cure}\n{t + wait_ms} input key off\n"
            f"{t + wait_ms + RECOVERY_MS - 500} reset faults\n" for t in starts)
            + f"{starts[-1] + wait_ms + RECOVERY_MS - 500} end")
        assert all(trace.is_on("positive", t - 1) for t in starts), trace
        ends = [trace.first(t, t + wait_ms - 1, pin="out1", level=0) for t in starts]
        if None in ends:
            return f"still closed after {wait_ms / 1000:g} s"
        times = [end - start for start, end in zip(starts, ends)]
        return f"{min(times)} to {max(times)} ms"
    return measure


def shorted_link(column):
    trace = column.run(f"0 link short\n{column.ready_ms} input key on\n{column.ready_ms + 3000} end")
    if trace.on("positive"):
        return "closes onto the short"
    return f"gives up after {trace.off('precharge') - trace.on('precharge')} ms"


def frozen_charge(column):
    trace = column.run(f"0 temperatures c -5\n{column.ready_ms + 2000} input ac_present on\n"
                       f"{column.ready_ms + 6000} end")
    return f"{trace.limits()[-1]['charge_a']:g} A, charger {'on' if trace.is_on('charge_enable') else 'off'}"


ROWS = {
    "A cell at 4.3 V": time_to_open("cell 4 mv 4300", "cell 4 free", (6, 500), (6, 2500), 127),
    "A cell at 4.6 V": time_to_open("cell 4 mv 4600", "cell 4 free", (6, 500), (1, 10000), 127),
    "A cell at 4.22 V": time_to_open("cell 4 mv 4220", "cell 4 free", (3, 1000), (3, 2500), 227),
    "A silent module": time_to_open("module 2 silent", "module 2 answers", (2, 1500), (2, 9000), 2507, 3500),
    "Key on with the link shorted": shorted_link,
    "Plugged in at -5 °C": frozen_charge,
}


def sizes(elf_path):
    """What is stored in flash, and what variables take of RAM."""
    listing = subprocess.check_output(["arm-none-eabi-objdump", "-hw", elf_path], text=True)
    sections = [line.replace(",", "").split() for line in listing.splitlines() if "ALLOC" in line]
    flash = sum(int(words[2], 16) for words in sections if "LOAD" in words)
    ram = sum(int(words[2], 16) for words in sections
              if int(words[3], 16) >= RAM_ADDRESS and words[1] != ".stack")
    return f"{elf_path.name}: {flash} bytes of flash, {ram} of RAM without the stack"


def main():
    ours, theirs = our_image(), simpbms.image()
    for elf_path in ours.with_suffix(".elf"), *theirs.parent.rglob("TeslaBMSV2.ino.elf"):
        print(sizes(elf_path))
    columns = [Column(image, modules) for modules in (2, 16) for image in (ours, theirs)]
    print("| | packgate, 2 modules | SimpBMS, 2 | packgate, 16 | SimpBMS, 16 |\n|---|---|---|---|---|")
    for name, measure in ROWS.items():
        print("|", " | ".join([name, *map(measure, columns)]), "|", flush=True)


if __name__ == "__main__":
    main()
