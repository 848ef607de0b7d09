"""Each charger, and the charging inlet, in the closed loop."""
import pytest

from tests.support import sim

CAR = {"mode": "ev", "module_count": 11, "cells_in_series": 66, "capacity_ah": 20, "charge_max_a": 8}
CHARGERS = {
    "relay": {}, "brusa": {}, "volt": {}, "eltek": {}, "elcon": {"charger_kbps": 500},
    "coda": {}, "victron": {},
}
WITH_STATUS = ["brusa", "volt", "eltek", "elcon"]


def run(tmp_path, charger, scenario, settings=None, keys=None, **options):
    return sim.run(tmp_path, scenario, {**CAR, "charger": charger, **CHARGERS[charger], **(settings or {})},
                   {"cell_resistance_mohm": 2, **(keys or {})}, **{"frames": False, **options})


@pytest.mark.parametrize("charger", CHARGERS)
def test_a_charge_completes_and_its_limit_never_swings(tmp_path, charger):
    """The cells are small, so that it is over in minutes."""
    plug_in = "1000 input ac_present on\n1000 sun a 20" if charger == "victron" else "1000 mains on"
    trace = run(tmp_path, charger, "0 cells mv 3970\n" + plug_in + sim.every(1000, 2000, 560000),
                {"capacity_ah": 2, "charge_trip_a": 10, "charge_end_a": 0.8, "charge_end_s": 10})
    stopped = trace.off("charge_enable", 2000)
    assert stopped and trace.on("charge_enable", stopped) is None and not trace.faults_ever(), trace
    assert trace.report()["charge_cause"] == "full" and trace.report()["soc_percent"] > 98.5
    assert max(probe["cell_max_mv"] for probe in trace.values("probe")) <= 4105
    assert trace.probe()["current_a"] == 0 and trace.probe()["cell_max_mv"] > 4080

    limits = [report["charge_current_limit_a"] for report in trace.values("report", before=stopped)]
    assert max(limits) > 5
    # One step of a cell's reading is 0.08 A.
    tapering = limits[limits.index(max(limits)):]
    assert max(limit - min(tapering[:i + 1]) for i, limit in enumerate(tapering)) <= 0.25


@pytest.mark.parametrize("charger", WITH_STATUS)
@pytest.mark.parametrize("event, fault", [("fault", "charger_fault"), ("silent", "charger_silent"),
                                          ("runaway", "charger_fault")])
def test_trouble_stops_the_charge_until_the_next_plug_in(tmp_path, charger, event, fault):
    trace = run(tmp_path, charger, f"""
        1000 mains on
        20000 charger {event}
        26000 charger works
        50000 mains off
        53000 mains on
        80000 probe""", {"charge_max_a": 4, "charge_trip_a": 20, "limit_grace_s": 20})
    if (charger, event) == ("volt", "fault"):
        assert not trace.faults_ever()  # its fault flags are not known
        return
    assert 20000 < trace.raised(fault) <= 25000, trace
    assert trace.off("charge_enable", 20000) <= trace.raised(fault) + 20
    assert trace.on("charge_enable", 20000) > 53000
    assert trace.probe()["current_a"] == pytest.approx(4, abs=0.4) and not trace.faults()


@pytest.mark.parametrize("charger", WITH_STATUS)
def test_a_charger_that_never_answers_is_named(tmp_path, charger):
    trace = run(tmp_path, charger, "1000 input ac_present on\n25000 end")
    assert trace.raised("charger_silent") - trace.on("charge_enable") == pytest.approx(15000, abs=50)


def test_with_no_plug_a_fault_is_tried_again_after_ten_minutes(tmp_path):
    trace = run(tmp_path, "eltek", "0 mains on\n10000 charger fault\n20000 charger works\n640000 probe",
                {"mode": "ess", "eltek_address": 2, "module_count": 2, "cells_in_series": 12})
    assert trace.cleared("charger_fault") - trace.raised("charger_fault") == pytest.approx(600000, abs=2000)
    assert trace.probe()["current_a"] > 1


@pytest.mark.parametrize("charger", [*WITH_STATUS, "coda"])
def test_a_direct_charger_is_stopped_by_frames_alone(tmp_path, charger):
    scenario = "1000 mains on\n20000 probe\n20001 temperatures c -5" + sim.every(10, 20010, 22000)
    trace = run(tmp_path, charger, scenario, {"charger_connection": "direct"})
    assert trace.probe(20000)["current_a"] > 6
    assert trace.probe(trace.off("charge_enable", 20000) + 40)["current_a"] == 0


def test_a_brusa_that_timed_out_while_the_controller_was_off_is_cleared(tmp_path):
    trace = run(tmp_path, "brusa", "1000 mains on\n10000 power off\n12000 power on\n40000 probe")
    assert trace.probe()["current_a"] > 7 and not trace.faults()


@pytest.mark.parametrize("charger, count", [("brusa", 2), ("eltek", 3), ("elcon", 4)])
def test_units_in_parallel_share_the_limit_and_each_must_answer(tmp_path, charger, count):
    trace = run(tmp_path, charger, "1000 mains on\n25000 probe", {"charger_count": count})
    assert 7.7 <= trace.probe()["current_a"] <= 8 and not trace.faults_ever()
    trace = run(tmp_path, charger, "1000 mains on\n25000 end", {"charger_count": count},
                {"charger_count": count - 1})
    assert trace.raised("charger_silent")


@pytest.mark.parametrize("charger, can_id, period, expected", [
    ("brusa", 0x618, None, 100), ("volt", 0x30E, None, 30), ("eltek", 0x2FF, 50, 50),
    ("elcon", 0x1806E5F4, None, 1000)])
def test_frames_keep_their_period(tmp_path, charger, can_id, period, expected):
    trace = run(tmp_path, charger, "6000 end", {"charger_period_ms": period}, frames=True)
    times = [t for t, _ in trace.frames(can_id, 1000)]
    assert (times[-1] - times[0]) / (len(times) - 1) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("charger, settings, words", [
    ("volt", {"module_count": 2, "cells_in_series": 12}, "charger does not work at this pack's voltage"),
    ("volt", {"module_count": 18, "cells_in_series": 108}, "charger does not work at this pack's voltage"),
    ("coda", {"module_count": 8, "cells_in_series": 48}, "charger does not work at this pack's voltage"),
    ("eltek", {"charger_period_ms": 700}, "charger_period_ms"),
    ("eltek", {"eltek_address": 6}, "same IDs"),
    ("eltek", {"eltek_address": 13}, "same IDs"),
    ("eltek", {"eltek_address": 16, "charger_count": 2}, "eltek_address"),
    ("elcon", {"charger_kbps": None}, "different bit rates"),
    ("volt", {"charger_count": 2}, "charger_count"),
    ("victron", {"inverter": "none"}, "charger needs inverter"),
    ("relay", {"pilot": "yes", "in4": "none"}, "pilot needs in4"),
    ("relay", {"proximity": "type2"}, "proximity needs hardware"),
])
def test_what_cannot_work_is_refused(tmp_path, charger, settings, words):
    assert words in run(tmp_path, charger, "0 end", settings, {"board": "simpbms-v2"}, status=2).stderr


def test_the_station_and_its_cable_limit_the_mains_current(tmp_path):
    trace = run(tmp_path, "eltek", """
        1000 pilot percent 25
        1000 proximity ohm 220
        1000 mains on
        40000 probe
        40001 proximity ohm 1500
        41000 probe
        41001 pilot percent 10
        42000 probe
        42001 pilot percent 5
        70000 probe
        70001 pilot percent 90
        110000 probe""", {"pilot": "yes", "proximity": "type2", "capacity_ah": 50, "charge_max_a": 20},
                {"charger_rating_a": 30})
    for at, allowed_a in [(40000, 15), (41000, 13), (42000, 6), (70000, 0), (110000, 13)]:
        assert 0.85 * allowed_a <= trace.select("mains_a", before=at)[-1]["mains_a"] <= allowed_a
        assert trace.report(at)["charge_cause"] == "mains"
    assert not trace.faults_ever(), trace
