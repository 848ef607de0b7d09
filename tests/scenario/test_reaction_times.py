"""How quickly a pack of 16 Tesla modules opens, wherever in the scan and the cycle the trouble starts."""
import pytest

from tests.support.sim import LARGE_PACK

pytestmark = pytest.mark.native_only

# The scan takes 18 ms and the cycle 10, so these meet every phase of each.
STARTS_MS = range(3000, 3090, 7)


def reaction_times_ms(simulate, event, lasting_ms, settings=None, before=""):
    traces = {t: simulate(f"{before}\n{t} {event}\n{t + lasting_ms} end", {**LARGE_PACK, **(settings or {})},
                          frames=False) for t in STARTS_MS}
    assert all(trace.state(t) == "running" for t, trace in traces.items())
    return [trace.opened(t) - t for t, trace in traces.items()]


@pytest.mark.parametrize("event", ["cell 1 mv 4300", "cell 96 mv 4600", "cell 50 mv 2400"])
def test_a_hard_limit_parts_the_contacts_within_100_ms(simulate, event):
    assert max(reaction_times_ms(simulate, event, 200, before="0 current a -25")) <= 100


def test_a_hard_limit_is_as_quick_while_balancing(simulate):
    before = "0 cells mv 4000\n0 cell 7 rest mv 4060\n0 cell 90 rest mv 4060"
    assert max(reaction_times_ms(simulate, "cell 7 mv 4300", 200, before=before)) <= 100


@pytest.mark.parametrize("event", ["cell 96 mv 4220", "cell 1 mv 2950", "temperature 32 c 57"])
def test_a_configured_limit_parts_them_within_its_delay_and_60_ms(simulate, event):
    times_ms = reaction_times_ms(simulate, event, 700, {"trip_delay_ms": 500})
    assert 500 <= min(times_ms) and max(times_ms) <= 560


def test_a_load_that_stays_adds_no_more_than_the_unloading_bound(simulate):
    times_ms = reaction_times_ms(simulate, "cell 96 mv 4220", 1500, {"trip_delay_ms": 500, "unload_ms": 800},
                                 "0 current a 10")
    assert 1300 <= min(times_ms) and max(times_ms) <= 1360


@pytest.mark.parametrize("event", ["module 1 silent", "module 16 silent", "monitors unplugged"])
def test_a_silent_module_parts_them_within_1500_ms(simulate, event):
    assert max(reaction_times_ms(simulate, event, 1600, before="0 current a -25")) <= 1500


def test_a_flooded_bus_and_a_stalled_console_delay_nothing(simulate):
    before = """
        1000 console type s
        1500 console stall
        1600 console type b
        2500 can1 flood 7F0#0011223344556677"""
    assert max(reaction_times_ms(simulate, "cell 96 mv 4600", 200, before=before)) <= 100
