"""The daemon and packgatectl against the simulated gateway, and against frames of the original."""
import time

import pytest

from tests.support.bus import module_frames
from tests.support.daemon import pack_section
from tests.support.wait import wait_for

RUNNING = 3
KONA = {"modules": "kona", "module_count": 3, "chain2_modules": 1, "cells_in_series": 36, "capacity_ah": 180,
        "chemistry": "nmc", "current_sensor": "none"}


def switched_on(sim, key, state):
    latest = {line[key]: line[state] for line in sim.lines(state) if key in line}
    return {name for name, on in latest.items() if on}


def test_the_simulated_gateway_is_configured_balanced_and_switched(daemon, sim):
    sim.start({**KONA, "mode": "gateway"})
    sim.do("cells mv 3950", "cell 2 mv 4000", "cell 23 mv 4000", "cell 30 mv 4000")
    daemon.start(pack_section(sim, gateway_port1_modules=2, gateway_port2_modules=1,
                              gateway_balancing="yes"))
    wait_for(lambda: switched_on(sim, "cell", "bleeding") == {2, 23, 30}, lambda: daemon.log)
    for words, on in (("1,3", {"sink1", "sink3"}), ("none", set())):
        assert daemon.ctl("outputs", words).returncode == 0
        wait_for(lambda: switched_on(sim, "output", "on") & {"sink1", "sink2", "sink3"} == on, "the outputs")
    # The gateway itself would only stop the warm module.
    sim.do("temperature 1 c 50")
    wait_for(lambda: not switched_on(sim, "cell", "bleeding"), lambda: daemon.log)
    daemon.wait_log("not balancing: a module is too warm")


def test_outputs_are_refused_where_no_gateway_would_obey(daemon, sim, bus):
    daemon.start(pack_section(sim.start({**KONA, "mode": "ess"})), pack_section(bus, "other"))
    daemon.wait_status(lambda status: status["state"].get("gateway_outputs") is not None)
    wait_for(lambda: "not in mode gateway" in daemon.ctl("outputs", "main", "2").stderr, "a refusal")
    assert "no gateway reports" in daemon.ctl("outputs", "other", "2").stderr and not bus.received
    assert {daemon.ctl("outputs", "main", words).returncode for words in ("4", "1,", "12", "")} == {2}


class Original:
    """Leaves "running" for a second and a half after balancing is allowed."""

    def __init__(self, bus, cells_mv):
        self.cells_mv, self.busy_until, self.too_early, self.silent = cells_mv, 0, [], False
        bus.on_frame = self.obey
        bus.repeat(self.frames)

    def obey(self, frame):
        if frame.startswith("598#21") and time.monotonic() < self.busy_until:
            self.too_early.append(frame)
        if frame.startswith("598#200101"):
            self.busy_until = time.monotonic() + 1.5

    def frames(self):
        status = 8 if time.monotonic() < self.busy_until else RUNNING
        return [] if self.silent else [
            frame for index, cells_mv in enumerate(self.cells_mv)
            for frame in module_frames(0, index, len(self.cells_mv), cells_mv, status)]


UNEVEN = [[4000, 3950, 4000, 3950, 3950, 3960], [3950] * 6, [3950] * 5 + [3990]]


def test_the_manuals_five_steps_and_a_stop_when_the_readings_age(daemon, bus):
    gateway = Original(bus, UNEVEN)
    daemon.start(pack_section(bus, gateway_balancing="yes", timeout_s=600))
    wait_for(lambda: len(bus.received) >= 3, lambda: daemon.log)
    assert bus.received[:3] == ["598#20010100", "598#2101050100", "598#2101200301"] and not gateway.too_early
    gateway.silent = True
    wait_for(lambda: bus.received[3:] == ["598#2101000001", "598#20010000"], lambda: bus.received)


@pytest.mark.parametrize("ending", ["reload", "stop"])
def test_bleeding_ends_when_nothing_would_watch_it(daemon, bus, ending):
    Original(bus, UNEVEN)
    daemon.start(pack_section(bus, gateway_balancing="yes", timeout_s=600))
    wait_for(lambda: "598#2101200301" in bus.received, lambda: daemon.log)
    assert daemon.reload(pack_section(bus)) if ending == "reload" else daemon.stop() == 0
    wait_for(lambda: bus.received[-2:] == ["598#2101000001", "598#20010000"], lambda: bus.received)


@pytest.mark.parametrize("cells_mv, words", [
    ([[3800, 3700, 3700, 3700, 3700, 3700]], "no cell needs balancing"),
    ([[4000, 900, 4000, 4000, 4000, 4000]], "a cell reads below 2 V")])
def test_nothing_is_bled_below_the_minimum_or_towards_a_broken_wire(daemon, bus, cells_mv, words):
    Original(bus, cells_mv)
    daemon.start(pack_section(bus, gateway_balancing="yes"))
    daemon.wait_log(words)
    assert not bus.received
