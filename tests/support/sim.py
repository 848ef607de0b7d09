"""Runs packgate-sim on a scenario."""
import re
import subprocess

from tests.support.ini import SMALL_PACK, section, settings_section
from tests.support.paths import SIM
from tests.support.trace import CONTACTORS, FOREVER, Trace  # noqa: F401 (tests take them from here)

LARGE_PACK = {**SMALL_PACK, "module_count": 16, "cells_in_series": 96}
AFTER_LAST_EVENT_MS = 1000


def write_ini(folder, settings=None, sim=None, extra=""):
    """`settings` are laid over SMALL_PACK; a value of None removes a key."""
    path = folder / "sim.ini"
    path.write_text(settings_section(**(settings or {})) + section("sim", sim or {}) + extra)
    return path


def events_of(scenario):
    """The time and first word of each."""
    return [(int(t), word) for t, word in re.findall(r"^[ \t]*(\d+)[ \t]+(\w+)", scenario, re.MULTILINE)]


def end_ms(scenario):
    events = events_of(scenario)
    last_ms = max((t for t, _ in events), default=0)
    return min((t for t, word in events if word == "end"), default=last_ms + AFTER_LAST_EVENT_MS)


def invoke(*arguments, **options):
    """The finished process, whatever its status."""
    return subprocess.run([SIM, *map(str, arguments)], capture_output=True, text=True, timeout=600, **options)


def run(folder, scenario, settings=None, sim=None, *, frames=True, image=None, status=0):
    """Long scenarios are much quicker with frames=False."""
    path = folder / "scenario.txt"
    path.write_text(scenario)
    result = invoke("-c", write_ini(folder, settings, sim), "--scenario", path,
                    "--trace", "all" if frames else "events", *(["--image", image] if image else []))
    assert result.returncode == status, result.stderr
    last_ms = end_ms(scenario)
    late = [event for event in events_of(scenario) if event[0] > last_ms]
    assert not late, f"these events come after the end, and never happened: {late}"
    return Trace(result.stdout, result.stderr, has_frames=frames, end_ms=last_ms)


def board_for(folder, settings=None, sim=None):
    """The board that the simulator chooses for these settings."""
    return run(folder, "0 probe\n0 end", settings, sim).select("board")[0]["board"]


def every(period_ms, start_ms, end_ms, event="probe"):
    """Scenario lines that repeat an event, both ends included."""
    return "\n" + "".join(f"{t} {event}\n" for t in range(start_ms, end_ms + 1, period_ms))
