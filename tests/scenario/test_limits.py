"""The current limits, current protection, and what is left of a pack that is empty or wrongly described."""
import pytest

from tests.support.sim import LARGE_PACK


@pytest.mark.parametrize("event, limit, expected_a, cause", [
    ("cell 2 mv 4050", "charge", 15, "cell_high"),
    ("cell 2 mv 4100", "charge", 0, "cell_high"),
    ("cell 2 mv 3300", "discharge", 15, "cell_low"),
    ("temperature 3 c 6", "charge", 15, "cold"),
    ("temperature 3 c 40", "charge", 15, "hot"),
    ("temperature 3 c -16", "discharge", 15, "cold"),
    ("temperature 3 c 50", "discharge", 15, "hot"),
])
def test_a_limit_tapers_with_the_worst_cell_and_says_why(simulate, event, limit, expected_a, cause):
    trace = simulate(f"3000 {event}\n4100 end")
    assert trace.limits()[-1][f"{limit}_a"] == pytest.approx(expected_a, abs=0.8)
    assert trace.cause(limit) == cause and trace.is_on("positive")


def test_a_limit_falls_at_once_and_rises_slowly(simulate):
    trace = simulate("3000 temperature 1 c 3\n4000 temperature 1 free\n9500 end", {"limit_rise_s": 5})
    assert trace.limits(before=3100)[-1]["charge_a"] < 5
    rising = trace.limits(4000)
    assert all(0 <= b["charge_a"] - a["charge_a"] <= 6 * (b["t_ms"] - a["t_ms"]) / 1000 + 0.2
               for a, b in zip(rising, rising[1:]))
    assert rising[-1]["charge_a"] == 30 and trace.cause("charge", 6000) == "rising"


@pytest.mark.parametrize("current_a, fault", [(60, "charge_overcurrent"), (-60, "discharge_overcurrent")])
def test_an_overcurrent_trips_after_its_delay_and_the_unloading(simulate, current_a, fault):
    trace = simulate(f"3000 current a {current_a}\n5000 end", {"current_delay_ms": 1000, "unload_ms": 300})
    assert 4000 <= trace.raised(fault) <= 4060
    assert trace.off("positive") <= 4360 and trace.faults() == {fault}


@pytest.mark.parametrize("current_a, fault", [(400, "charge_overcurrent"), (-400, "discharge_overcurrent")])
def test_a_gross_overcurrent_trips_at_once(simulate, current_a, fault):
    trace = simulate(f"3000 current a {current_a}\n3500 end", LARGE_PACK)
    assert trace.opened(3000) <= 3100 and fault in trace.faults()


def test_a_short_across_a_closed_link_trips_at_once(simulate):
    trace = simulate("3000 link short\n3500 end")
    assert trace.opened(3000) <= 3100 and trace.is_open()


def test_a_surge_shorter_than_the_delay_passes(simulate):
    trace = simulate("3000 current a -80\n4000 current a -10\n6000 end")
    assert trace.faults_ever() == set() and trace.is_on("positive")


def test_a_current_sensor_that_is_lost_is_a_fault(simulate):
    trace = simulate("3000 can1 broken\n4500 can1 repaired\n5000 end")
    assert trace.opened(3000) <= 4500 and "current_sensor" in trace.faults()


def test_a_current_sensor_that_is_not_fitted_prevents_closing(simulate):
    trace = simulate("4000 probe\n4000 end", sim={"current_sensor": "none"})
    assert trace.on("negative") is None and trace.cause("charge") == "current_sensor"
    assert trace.report()["current_a"] is None


def test_charging_below_freezing_is_forbidden_and_then_cut_off(simulate):
    trace = simulate("2500 current a 10\n3000 temperature 1 c -5\n6000 end")
    assert trace.limits(before=3100)[-1]["charge_a"] == 0 and trace.off("charge_enable") <= 3100
    assert trace.opened(3000) <= 5200 and trace.is_open()


@pytest.mark.parametrize("sensor", ["cab300", "ivt-s"])
def test_a_backwards_current_sensor_is_named_and_a_frozen_pack_still_cut_off(simulate, sensor):
    trace = simulate("0 sensor reversed\n3500 current a 10\n4000 temperature 1 c -5\n7000 end",
                     {"current_sensor": sensor})
    assert trace.on("positive") < 3500 and 4000 < trace.opened(3500) <= 6200 and trace.is_open()
    assert {"current_reversed", "charged_past_limit"} <= set(trace.faults())


def test_discharging_below_freezing_goes_on(simulate):
    trace = simulate("0 temperatures c -5\n0 load a 20\n5000 probe\n5000 end")
    assert trace.probe()["current_a"] == pytest.approx(-20, abs=0.1) and trace.on("charge_enable") is None


@pytest.mark.parametrize("mode, event", [("ess", "sun a 20"), ("ev", "input ac_present on")])
def test_an_empty_pack_closes_for_charging_and_not_for_discharging(simulate, mode, event):
    trace = simulate(f"0 cells mv 2900\n0 {event}\n5000 end", {"mode": mode})
    assert "cell_undervoltage" in trace.faults() and trace.is_on("positive") and trace.is_on("charge_enable")
    assert trace.limits()[-1]["charge_a"] > 0
    assert trace.on("discharge_enable") is None and all(limit["discharge_a"] == 0 for limit in trace.limits())


def test_an_empty_vehicle_does_not_drive(simulate):
    trace = simulate("0 cells mv 2900\n0 input key on\n4000 end", {"mode": "ev"})
    assert trace.on("positive") is None and trace.cause("discharge") == "cell_undervoltage"


def test_a_cell_below_the_hard_limit_is_not_charged(simulate):
    trace = simulate("0 cells mv 2300\n0 sun a 20\n4000 end")
    assert trace.on("positive") is None and trace.on("charge_enable") is None


@pytest.mark.native_only
def test_a_store_that_tripped_empty_recovers_by_itself_when_the_sun_rises(simulate):
    trace = simulate("""
        0 cells mv 3300
        3000 cells mv 2950
        20000 sun a 20
        150000 probe
        150000 end""", {"capacity_ah": 10, "charge_max_a": 20}, frames=False)
    assert 3000 < trace.opened() < 6000
    assert trace.state() == "running" and trace.probe()["cell_min_mv"] > 3200
    assert "cell_undervoltage" not in trace.faults()


@pytest.mark.parametrize("built, fault", [
    ({"module_count": 3, "cells_in_series": 18}, "module_count"),
    ({"module_count": 1, "cells_in_series": 6}, "module_silent"),
])
def test_a_pack_that_is_not_the_one_described_stays_open(simulate, built, fault):
    trace = simulate("4000 end", sim=built)
    assert trace.on("positive") is None and fault in trace.faults()


def test_a_wrong_cell_count_stays_open(simulate):
    trace = simulate("0 cell 6 mv 0\n4000 end", {"ignore_cells_below_mv": 500})
    assert trace.on("positive") is None and "cell_count" in trace.faults()


def test_parallel_strings_report_one_string_s_voltage_and_all_their_capacity(simulate):
    trace = simulate("3000 probe\n3000 cell 23 mv 4400\n3200 end", {"module_count": 4, "strings": 2})
    assert trace.report()["voltage_v"] == pytest.approx(44.4, abs=0.02)
    assert trace.report()["capacity_ah"] == 464
    assert trace.limits(before=3000)[-1]["charge_v"] == 49.2 and trace.is_open()


def test_a_broken_sensor_is_a_fault_unless_it_is_left_out(simulate):
    scenario = "0 temperature 2 open\n0 temperature 4 open\n3500 end"
    assert "temperature_sensor" in simulate(scenario).faults()
    assert simulate(scenario, {"only_temperature_sensor": 1}).state() == "running"


def test_a_module_that_resets_is_taken_back_without_a_trip(simulate):
    trace = simulate("3000 module 9 reset\n3500 cell 50 mv 3800\n5000 probe\n5000 end", LARGE_PACK)
    assert trace.off("positive") is None and trace.report()["cell_max_mv"] == 3800
