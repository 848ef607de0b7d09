"""Both tiers of protection, for a pack of every module family."""
import pytest

from tests.support.packs import PACKS

CYCLE_MS = 10


@pytest.fixture(params=[
    pytest.param(family, marks=[] if family == "tesla" else pytest.mark.native_only) for family in PACKS])
def pack(request):
    return PACKS[request.param]


@pytest.fixture
def disturb(simulate, pack):
    """Runs events, timed from a moment when the pack has closed, and returns the trace."""
    def run(events, lasting_ms, settings=None):
        if not pack.has_sensors and any(event.startswith("temperature") for _, event in events):
            pytest.skip("these modules have no temperature sensors")
        lines = [f"{pack.closed_ms + t} {event}" for t, event in [*events, (lasting_ms, "end")]]
        trace = simulate("\n".join(lines), {**pack.settings, **(settings or {})}, pack.sim)
        assert trace.state(pack.closed_ms) == "running" and trace.is_on("positive", pack.closed_ms)
        return trace
    return run


def period_of(pack, event):
    return pack.sensor_period_ms if event.startswith("temperature") else pack.period_ms


@pytest.mark.parametrize("event, fault", [
    pytest.param("cell 4 mv 4600", "cell_overvoltage", marks=pytest.mark.always_on_image),
    ("cell 1 mv 4270", "cell_overvoltage"),
    ("cell 5 mv 2450", "cell_undervoltage"),
    ("temperature 1 c 70", "overtemperature"),
    ("temperature 1 c -35", "undertemperature"),
])
def test_a_hard_limit_trips_within_three_reporting_periods(disturb, pack, event, fault):
    bound_ms = 3 * period_of(pack, event) + 2 * CYCLE_MS
    trace = disturb([(-1000, "current a -20"), (0, event)], bound_ms + 1000, {"trip_delay_ms": 10000})
    assert 0 < trace.off("positive", pack.closed_ms) - pack.closed_ms <= bound_ms
    assert trace.is_open(pack.closed_ms + bound_ms) and trace.is_open()
    assert fault in trace.faults()
    assert trace.limits()[-1]["discharge_a"] == 0


@pytest.mark.parametrize("event, fault", [
    ("cell 4 mv 4225", "cell_overvoltage"),
    ("cell 4 mv 2950", "cell_undervoltage"),
    ("temperature 1 c 58", "overtemperature"),
    ("temperature 1 c -24", "undertemperature"),
])
def test_a_configured_limit_trips_after_its_delay(disturb, pack, event, fault):
    delay_ms = max(700, 4 * period_of(pack, event))
    late_ms = max(60, 2 * period_of(pack, event) + 2 * CYCLE_MS)
    trace = disturb([(0, event)], delay_ms + late_ms + 500, {"trip_delay_ms": delay_ms})
    assert delay_ms <= trace.off("positive", pack.closed_ms) - pack.closed_ms <= delay_ms + late_ms
    assert trace.is_open() and fault in trace.faults()


def test_an_excursion_shorter_than_the_delay_is_ridden_through(disturb, pack):
    lasting_ms = max(300, 3 * pack.period_ms)
    trace = disturb([(0, "cell 4 mv 4225"), (lasting_ms, "cell 4 free")], 4 * lasting_ms,
                    {"trip_delay_ms": 2 * lasting_ms})
    assert trace.off("positive") is None and "cell_overvoltage" not in trace.faults_ever()


@pytest.mark.parametrize("event", [
    "cell 4 wild mv 4900", "cell 4 wild mv 0", "temperature 1 wild c 110", "temperature 1 wild c -39",
])
def test_one_wild_sample_trips_nothing(disturb, pack, event):
    trace = disturb([(0, event)], 1200 + 3 * period_of(pack, event), {"trip_delay_ms": 0})
    assert trace.off("positive") is None
    assert trace.faults_ever(pack.closed_ms) == set()
    assert len({(limit["charge_a"], limit["discharge_a"]) for limit in trace.limits(pack.closed_ms)}) == 1


def test_a_silent_module_opens_the_contactors_even_under_a_load_that_stays(disturb, pack):
    trace = disturb([(-1000, "current a -20"), (0, "module 1 silent")], pack.silent_ms + 500)
    assert trace.opened(pack.closed_ms) - pack.closed_ms <= pack.silent_ms
    assert trace.is_open() and "module_silent" in trace.faults()


def test_a_module_that_never_answers_prevents_closing(simulate, pack):
    trace = simulate(f"0 module 1 silent\n{2 * pack.closed_ms} end", pack.settings, pack.sim)
    assert trace.on("precharge") is None and trace.on("positive") is None
    assert "module_silent" in trace.faults()


def test_a_cell_that_reads_nothing_is_an_open_wire_and_not_an_empty_cell(disturb, pack):
    trace = disturb([(0, "cell 3 mv 0")], pack.silent_ms + 500)
    assert trace.is_open() and "sense_wire_open" in trace.faults()


def test_spread_warns_and_then_trips(disturb, pack):
    settle_ms = 1500 + 3 * pack.period_ms
    trace = disturb([(0, "cell 2 mv 3450"), (settle_ms, "cell 2 mv 3250")], 2 * settle_ms,
                    {"spread_trip_mv": 400, "spread_delay_ms": 1000, "chemistry": "nca"})
    assert "cell_imbalance" in trace.faults(pack.closed_ms + settle_ms)
    assert trace.off("positive") >= pack.closed_ms + settle_ms + 1000
    assert trace.is_open() and "cell_spread" in trace.faults()


def test_a_hard_trip_stays_open_until_it_is_reset(disturb, pack):
    step_ms = 1500 + 3 * pack.period_ms
    trace = disturb([(0, "cell 4 mv 4600"), (step_ms, "cell 4 free"), (3 * step_ms, "reset faults")],
                    3 * step_ms + 4000)
    assert trace.on("precharge", pack.closed_ms) > pack.closed_ms + 3 * step_ms
    assert trace.state() == "running" and "cell_overvoltage" not in trace.faults()


def test_a_reset_does_nothing_while_the_cause_lasts(disturb, pack):
    step_ms = 500 + 3 * pack.period_ms
    trace = disturb([(0, "cell 4 mv 4600"), (step_ms, "reset faults")], step_ms + 2500)
    assert trace.on("negative", pack.closed_ms) is None and "cell_overvoltage" in trace.faults()
