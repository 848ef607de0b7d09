"""A full charge with one cell 5 % ahead, through an inverter that answers 5 s late and leaks 0.5 A.

Run as a module, it prints the figures in docs/charging.md: python3 -m tests.scenario.test_full_charge
"""
import tempfile
from itertools import accumulate
from pathlib import Path

import pytest

from tests.support import sim

PACKS = {
    "nca": {"chemistry": "nca", "capacity_ah": 232, "charge_max_a": 116, "cell_charge_mv": 4100},
    "lfp": {"chemistry": "lfp", "capacity_ah": 280, "charge_max_a": 140, "cell_charge_mv": 3500},
}
# The cells' state of charge, and the voltage at which one of them rests with 5 points more.
STARTS = {"nca": (70, 3908), "lfp": (91, 3338)}
INVERTER = {"inverter_delay_ms": 5000, "inverter_leak_a": 0.5, "inverter_leak_over_v": 0}
DURATION_MS = 2 * 3600 * 1000


def charge(folder, name):
    percent, ahead_mv = STARTS[name]
    trace = sim.run(folder, f"0 cells soc {percent}\n0 cell 3 rest mv {ahead_mv}\n0 sun a 200"
                    + sim.every(2000, 2000, DURATION_MS), PACKS[name], INVERTER, frames=False)
    probes = trace.values("probe")
    currents = [probe["current_a"] for probe in probes]
    falling = currents[currents.index(max(currents)):]
    target_mv = PACKS[name]["cell_charge_mv"]
    return trace, {
        "overshoot_mv": round(max(probe["cell_max_mv"] for probe in probes) - target_mv, 1),
        "final_gap_mv": round(target_mv - probes[-1]["cell_max_mv"], 1),
        "peak_a": round(max(currents)),
        "largest_rebound_a": round(max(now - low for now, low in zip(falling, accumulate(falling, min))), 1),
    }


@pytest.mark.parametrize("name", PACKS)
def test_the_highest_cell_is_held_at_its_target_without_hunting(tmp_path, name):
    trace, figures = charge(tmp_path, name)
    assert figures["peak_a"] == PACKS[name]["charge_max_a"]
    assert figures["overshoot_mv"] <= 10
    assert abs(figures["final_gap_mv"]) <= 15
    assert figures["largest_rebound_a"] <= 0.03 * figures["peak_a"]
    assert trace.faults_ever() <= {"cell_imbalance"} and trace.is_on("positive")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for pack in PACKS:
            print(pack, charge(Path(scratch), pack)[1])
