"""
A test that takes `simulate` runs on each machine: the native build, the native build with its millisecond
counter wrapping in mid-scenario, and the ARM image. PACKGATE_MACHINES names fewer, with commas between.
It may also name "nucleo": that board's image, for every scenario that it can run.
"""
import os
import re

import pytest

from tests.support import sim as simulator
from tests.support.images import our_image

MACHINES = os.environ.get("PACKGATE_MACHINES", "native,wrap,image").split(",")
WRAP_AFTER_MS = 15


def pytest_configure(config):
    config.addinivalue_line("markers", "native_only: too long for the emulated MCU")
    config.addinivalue_line("markers", "always_on_image: overrides native_only")


def pytest_generate_tests(metafunc):
    if "machine" in metafunc.fixturenames:
        metafunc.parametrize("machine", MACHINES)


def is_too_long(item):
    on_image = hasattr(item, "callspec") and item.callspec.params.get("machine") in ("image", "nucleo")
    marks = {mark.name for mark in item.iter_markers()}
    return on_image and "native_only" in marks and "always_on_image" not in marks


def pytest_collection_modifyitems(items):
    items[:] = [item for item in items if not is_too_long(item)]


def last_disturbance_ms(scenario):
    """The timers that this event starts are running when the counter wraps. A power cut restarts it."""
    events = [(int(t), word) for t, word in re.findall(r"^\s*(\d+)\s+(\w+)", scenario, re.MULTILINE)]
    cut_ms = min((t for t, word in events if word == "power"), default=float("inf"))
    times = [t for t, word in events if word not in ("end", "probe") and t < cut_ms - WRAP_AFTER_MS]
    return max(times, default=0) or 1000


@pytest.fixture
def simulate(machine, tmp_path):
    def run(scenario, settings=None, sim=None, frames=True):
        sim, image = dict(sim or {}), None
        if machine == "wrap":
            sim.setdefault("wrap_at_ms", last_disturbance_ms(scenario) + WRAP_AFTER_MS)
        if machine == "nucleo":
            board = sim.setdefault("board", "nucleo-f446")
            if board != "nucleo-f446" or (settings or {}).get("mode") == "evcc":
                pytest.skip("for another board")
        if machine in ("image", "nucleo"):
            image = our_image(simulator.board_for(tmp_path, settings, sim))
        return simulator.run(tmp_path, scenario, settings, sim, frames=frames, image=image)
    return run
