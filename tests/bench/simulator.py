"""The simulator's speed, and the reaction times that it shows: python3 -m tests.bench.simulator"""
import resource
import tempfile
from pathlib import Path

from tests.support import sim

HOUR_S = 3600
REACTIONS = [
    ("a cell at 4.6 V", "cell 96 mv 4600"),
    ("a cell at 4.22 V, with trip_delay_ms = 500", "cell 96 mv 4220"),
    ("a silent module", "module 16 silent"),
    ("a silent module under a load that stays", "module 16 silent\n0 current a -25"),
]


def times_real_time(folder, settings):
    before_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    sim.invoke("-c", sim.write_ini(folder, settings), "--scenario", "-", "--trace", "off",
               input=f"0 load a 20\n{HOUR_S * 1000} end", check=True)
    return HOUR_S / (sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before_s)


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for settings in (sim.SMALL_PACK, sim.LARGE_PACK):
            print(f"{settings['module_count']} modules: {times_real_time(folder, settings):.0f} x real time")
        for title, event in REACTIONS:
            times_ms = [sim.run(folder, f"{t} {event}\n{t + 2000} end", sim.LARGE_PACK).opened() - t
                        for t in range(3000, 3090)]
            print(f"{title}: the contacts part after {min(times_ms)} to {max(times_ms)} ms")


if __name__ == "__main__":
    main()
