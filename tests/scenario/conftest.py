"""
A test that takes `simulate` runs on each machine: the native build, the native build with its millisecond
counter wrapping in mid-scenario, and the ARM image. PACKGATE_MACHINES names fewer, with commas between.
It may also name "nucleo": that board's image, for every scenario that it can run.
"""
import os

import pytest

from tests.support import sim as simulator
from tests.support.fixtures import folder  # noqa: F401
from tests.support.images import our_image

MACHINES = os.environ.get("PACKGATE_MACHINES", "native,wrap,image").split(",")
WRAP_AFTER_MS = 15


def pytest_configure(config):
    if not set(MACHINES) <= {"native", "wrap", "image", "nucleo"}:
        raise pytest.UsageError(f"PACKGATE_MACHINES takes native, wrap, image and nucleo, not {MACHINES}")
    config.addinivalue_line("markers", "native_only: too long for the emulated MCU")
    config.addinivalue_line("markers", "always_on_image: overrides native_only")
    config.addinivalue_line("markers", "needs_detach: not for the Nucleo, whose console never detaches")


def pytest_generate_tests(metafunc):
    if "machine" in metafunc.fixturenames:
        metafunc.parametrize("machine", MACHINES)


def is_too_long(item):
    on_image = hasattr(item, "callspec") and item.callspec.params.get("machine") in ("image", "nucleo")
    marks = {mark.name for mark in item.iter_markers()}
    return on_image and "native_only" in marks and "always_on_image" not in marks


def pytest_collection_modifyitems(items):
    items[:] = [item for item in items if not is_too_long(item)]


def wrap_at_ms(scenario):
    """Just after the last disturbance, while its timers run. A power cut zeroes the counter."""
    events = simulator.events_of(scenario)
    stop_ms = min([simulator.end_ms(scenario)] + [t for t, word in events if word == "power"])
    times = [t for t, word in events if word != "probe" and t < stop_ms - WRAP_AFTER_MS]
    return (max(times, default=0) or min(1000, stop_ms // 2)) + WRAP_AFTER_MS


@pytest.fixture
def simulate(machine, tmp_path, request):
    def run(scenario, settings=None, sim=None, frames=True):
        sim, image = dict(sim or {}), None
        if machine == "wrap":
            sim.setdefault("wrap_at_ms", wrap_at_ms(scenario))
        if machine == "nucleo":
            board = sim.setdefault("board", "nucleo-f446")
            if board != "nucleo-f446" or (settings or {}).get("mode") == "evcc":
                pytest.skip("for another board")
            if "needs_detach" in request.keywords:
                pytest.skip("a UART cannot tell that the terminal has gone")
        if machine in ("image", "nucleo"):
            image = our_image(simulator.board_for(tmp_path, settings, sim))
        return simulator.run(tmp_path, scenario, settings, sim, frames=frames, image=image)
    return run
