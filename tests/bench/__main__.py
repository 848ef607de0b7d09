"""Runs the named benchmarks. scripts/bench starts it."""
import os
import sys
import tempfile
from pathlib import Path

from tests.bench import daemon_load, log_reading, simulator

USUAL = {"cpu": daemon_load.cpu, "latency": daemon_load.latency, "packs": daemon_load.packs,
         "page": daemon_load.page, "quiet": daemon_load.quiet, "decode": log_reading.decode}
ON_REQUEST = {"endurance": daemon_load.endurance, "vcan": daemon_load.vcan,
              "simulator": lambda _: simulator.main()}


def main(names):
    benchmarks = USUAL | ON_REQUEST
    if not set(names) <= set(benchmarks):
        print(f"Usage: scripts/bench [NAME...]\nWith no name: {' '.join(USUAL)}\n"
              f"Only by name: {' '.join(ON_REQUEST)}", file=sys.stderr)
        return 2
    for name in names or USUAL:
        print(f"== {name} (load average {os.getloadavg()[0]:.1f})")
        with tempfile.TemporaryDirectory(prefix="packgate-") as folder:
            benchmarks[name](Path(folder))
    return 0


sys.exit(main(sys.argv[1:]))
