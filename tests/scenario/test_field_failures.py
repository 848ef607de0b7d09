"""Ways in which battery management systems have failed their owners."""
import struct

import pytest

from tests.support.sim import every

LFP = {"chemistry": "lfp"}
LARGEST = {"module_count": 62, "cells_in_series": 186, "strings": 2}


def soc_frames(trace, after=0):
    return [struct.unpack_from("<H", data)[0] for _, data in trace.frames(0x355, after)]


def test_readings_from_a_pulled_cable_turn_unknown_and_both_limits_fall(simulate):
    trace = simulate("0 cells mv 3900\n0 sun a 40\n3900 probe\n4000 monitors unplugged\n6000 probe\n6000 end",
                     {"charge_max_a": 50})
    assert trace.probe(3900)["current_a"] == pytest.approx(40, abs=1)
    assert all(limit["charge_a"] == limit["discharge_a"] == 0 for limit in trace.limits(5000))
    assert trace.limits(5000) and trace.probe()["current_a"] == 0
    assert [trace.report()[key] for key in ("voltage_v", "cell_min_mv", "temperature_max_c")] == [None] * 3
    assert not any(struct.unpack_from("<h", data)[0] > 4000 for _, data in trace.frames(0x356, 5000))
    assert any(byte & 0x55 for byte in trace.frames(0x35A)[-1][1][:4])


def test_wild_samples_stay_out_of_limits_and_readings_but_a_lasting_one_trips(simulate):
    wild = "".join(f"{t} cell 5 wild mv {900 if t % 400 else 11900}\n" for t in range(3000, 5000, 200))
    trace = simulate("0 cells mv 3290\n" + wild + every(7, 3000, 4999) + "5000 cell 5 mv 900\n5200 end", LFP)
    assert trace.faults(5000) == set() and trace.is_on("positive", 5000)
    assert all(abs(report[key] - 3290) <= 2 for report in trace.values("report")
               for key in ("cell_min_mv", "cell_max_mv"))
    assert {limit["discharge_a"] for limit in trace.limits(3000, 5000)} == {30}
    assert trace.opened() <= 5100


def test_a_loose_sense_wire_is_named_and_its_cell_is_not_bled(simulate):
    trace = simulate("0 cells mv 3720\n3000 cell 9 wire mv 1150\n6000 end", {"balance_min_mv": 3600})
    assert "sense_wire_open" in trace.faults() and trace.opened() <= 3100
    assert not trace.select("cell", bleeding=True)
    places = {data[1:] for _, data in trace.frames(0x59B, 3100) if data[0] == 4}
    assert any(bytes([3, 2]) in place or bytes([4, 2]) in place for place in places)


@pytest.mark.parametrize("celsius", [-1, -8, -16, -40])
def test_temperatures_below_zero_keep_their_sign_and_block_charging(simulate, celsius):
    trace = simulate(f"0 temperatures c {celsius}\n0 sun a 20\n4000 probe\n4000 end")
    assert trace.report()["temperature_min_c"] == pytest.approx(celsius, abs=0.3)
    assert struct.unpack_from("<h", trace.frames(0x356)[-1][1], 4)[0] / 10 == pytest.approx(celsius, abs=0.3)
    assert trace.on("charge_enable") is None and all(limit["charge_a"] == 0 for limit in trace.limits())
    assert trace.probe()["charge_ah"] <= 0


@pytest.mark.native_only
def test_soc_outlives_restarts_and_no_placeholder_is_sent(simulate):
    # Full, then counted down onto the plateau, where the voltage alone could not tell.
    trace = simulate("""
        0 cells soc 100
        3000 load a 20
        300000 load a 0
        400000 probe
        400000 power cycle
        405000 power cycle
        410000 probe
        410000 end""", {**LFP, "capacity_ah": 10, "discharge_max_a": 20})
    before = trace.report(400000)["soc_percent"]
    assert before == pytest.approx(trace.probe()["soc_percent"], abs=3) and before < 87
    assert soc_frames(trace, 400000) and all(abs(soc - before) <= 2 for soc in soc_frames(trace, 400000))


def test_a_stored_soc_that_the_voltage_contradicts_is_dropped(simulate):
    trace = simulate("0 cells soc 83\n3000 power off\n3000 cells soc 30\n4000 power on\n7000 end")
    assert soc_frames(trace, 4000) and all(abs(soc - 30) <= 6 for soc in soc_frames(trace, 4000))


@pytest.mark.native_only
def test_soc_stops_at_full_and_the_first_charge_out_lowers_it(simulate):
    # The counter starts at 100 % on a pack that then proves to have room for a quarter more.
    trace = simulate("0 cells soc 100\n3000 cells soc 75\n3000 sun a 10\n200000 sun a 0\n200000 load a 10\n"
                     + every(10000, 10000, 280000) + "280000 end",
                     {**LFP, "capacity_ah": 10, "charge_max_a": 10}, frames=False)
    assert trace.probe(200000)["charge_ah"] > 0.3
    assert max(report["soc_percent"] for report in trace.values("report")) <= 100
    assert trace.report(200000)["soc_percent"] - trace.report()["soc_percent"] >= 1.5


@pytest.mark.native_only
def test_with_no_current_sensor_soc_follows_the_voltage_and_says_so(simulate):
    trace = simulate("0 cells soc 80\n3000 probe\n3000 load a 2\n900000 probe\n900000 end",
                     {"current_sensor": "none", "precharge_check": "timer", "capacity_ah": 2.5},
                     {"cell_resistance_mohm": 1}, frames=False)
    assert "no_current_sensor" in trace.faults() and trace.report()["current_a"] is None
    assert trace.report()["soc_from_voltage"] and trace.probe()["soc_percent"] < 62
    assert trace.report()["soc_percent"] == pytest.approx(trace.probe()["soc_percent"], abs=7)


@pytest.mark.native_only
@pytest.mark.parametrize("lag_ms, delay_ms", [(500, 0), (3000, 2000)])
def test_the_charge_limit_settles_with_a_charger_that_lags(simulate, lag_ms, delay_ms):
    settings = {"capacity_ah": 280, "charge_max_a": 180, "cell_charge_mv": 3520, "cell_float_mv": 3506}
    trace = simulate("0 cells soc 96\n0 cell 3 rest mv 3345\n0 sun a 180" + every(1000, 1000, 600000),
                     {**LFP, **settings},
                     {"inverter_lag_ms": lag_ms, "inverter_delay_ms": delay_ms}, frames=False)
    currents = [probe["current_a"] for probe in trace.values("probe")]
    falling = currents[currents.index(max(currents)):]
    assert max(currents) > 100 and falling[-1] < 15
    assert sum(max(b - a, 0) for a, b in zip(falling, falling[1:])) < 0.1 * 180
    assert trace.faults_ever() <= {"cell_imbalance"} and trace.is_on("positive")


@pytest.mark.native_only
def test_a_charger_that_leaks_at_zero_gets_a_lower_voltage_and_then_the_contactor(simulate):
    trace = simulate("0 cells soc 97\n0 cell 3 rest mv 3490\n0 sun a 5" + every(1000, 1000, 200000),
                     {**LFP, "capacity_ah": 5, "balancing": "no"}, {"inverter_leak_a": 0.5})
    opened_ms = trace.opened()
    at_zero = [limit for limit in trace.limits(5000, opened_ms) if limit["charge_a"] == 0]
    assert at_zero[-1]["charge_v"] < 12 * 3.5
    assert at_zero[-1]["charge_v"] <= trace.probe(opened_ms)["voltage_v"]
    assert "cell_overvoltage" in trace.faults_ever() and trace.is_open()
    assert max(probe["cell_max_mv"] for probe in trace.values("probe")) < 3750


@pytest.mark.parametrize("way, demand", [("charge", "sun a 13.5"), ("discharge", "load a 13.5")])
def test_an_inverter_that_ignores_its_limit_is_warned_of_and_then_cut_off(simulate, way, demand):
    trace = simulate(f"0 inverter ignores\n3000 {demand}\n8000 end",
                     {f"{way}_max_a": 8, "limit_grace_s": 1, "unload_ms": 500})
    assert 4000 <= trace.raised(f"{way}_limit_exceeded") < trace.raised(f"{way}_limit_ignored")
    assert trace.opened() >= 5000
    assert trace.is_open() and f"{way}_limit_ignored" in trace.faults()


def test_a_load_that_drains_the_pack_past_its_floor_is_cut_off(simulate):
    trace = simulate("0 cells mv 3300\n0 inverter ignores\n0 load a 5\n3000 cells mv 3150\n7000 end",
                     {"limit_grace_s": 1, "unload_ms": 500})
    assert trace.is_open() and "discharge_limit_ignored" in trace.faults()


@pytest.mark.native_only
@pytest.mark.parametrize("way, start, demand", [("discharge", 12, "load"), ("charge", 80, "sun")])
def test_a_limit_tapers_before_it_is_zero_and_leaves_the_other_direction_alone(simulate, way, start, demand):
    trace = simulate(f"0 cells soc {start}\n0 {demand} a 10\n500000 end",
                     {"capacity_ah": 3, "charge_max_a": 6, "discharge_max_a": 6}, {"cell_resistance_mohm": 3})
    limits = trace.limits(3000)
    other = "charge" if way == "discharge" else "discharge"
    assert all(a[f"{way}_a"] - b[f"{way}_a"] < 1.5 for a, b in zip(limits, limits[1:]))
    assert limits[0][f"{way}_a"] > 3 and limits[-1][f"{way}_a"] < 1
    assert all(limit[f"{other}_a"] == 6 for limit in limits) and trace.faults_ever() == set()


def test_cells_below_the_balancing_floor_are_not_bled(simulate):
    trace = simulate("0 cells mv 3550\n0 cell 2 rest mv 3650\n6000 end", {"balance_min_mv": 3900})
    assert not trace.select("cell")


@pytest.mark.native_only
def test_bleeding_comes_in_bursts_is_judged_with_the_resistors_off_and_ends(simulate):
    # While it bleeds, the wires make the high cell read as the lowest, and its neighbours as the highest.
    trace = simulate("0 cells mv 4000\n0 cell 3 rest mv 4030\n400000 probe\n400000 end",
                     {"capacity_ah": 0.5, "charge_trip_a": 2, "discharge_trip_a": 5, "balance_burst_s": 5},
                     {"sense_wire_mohm": 300, "cell_resistance_mohm": 5}, frames=False)
    changes = trace.select("cell")
    assert {line["cell"] for line in changes} == {3} and len(changes) > 10
    assert all(off["t_ms"] - on["t_ms"] <= 5200 for on, off in zip(changes[::2], changes[1::2]))
    assert not changes[-1]["bleeding"] and changes[-1]["t_ms"] < 380000
    assert 5 < trace.probe()["cell_max_mv"] - trace.probe()["cell_min_mv"] <= 16


def test_bleeding_ends_by_itself_if_the_controller_dies(simulate):
    trace = simulate("0 cells mv 4000\n0 cell 3 rest mv 4100\n5000 power off\n70000 end", frames=False)
    assert [line["bleeding"] for line in trace.select("cell")] == [True, False]


@pytest.mark.parametrize("event", ["link open", "link short", "link load ohm 15"])
def test_a_precharge_that_goes_nowhere_is_aborted_and_never_closes_on_time(simulate, event):
    trace = simulate(f"0 {event}\n12000 end", {"precharge_pause_s": 1},
                     {"precharge_ohm": 15, "link_uf": 10000})
    starts = [line["t_ms"] for line in trace.select("output", output="precharge", on=True)]
    assert trace.on("positive") is None and trace.state() == "fault" and trace.is_open()
    assert 1 <= len(starts) <= 3 and all(trace.off("precharge", t) - t <= 1500 for t in starts)


def test_every_close_is_precharged_and_every_opening_is_proved(simulate):
    trace = simulate("""
        0 input key on
        3000 input key off
        3100 input key on
        6500 weld positive
        6500 input key off
        8000 input key on
        11000 end""", {"mode": "ev"})
    closings = trace.select("contact", contact="positive", closed=True)
    assert len(closings) == 2 and all(line["gap_v"] < 2.3 for line in closings)
    assert trace.on("positive", 6500) is None and "contactor_welded" in trace.faults() and trace.is_open()


def test_a_fault_latches_every_output_open_is_logged_and_waits_for_a_reset(simulate):
    trace = simulate("""
        2900 probe
        3000 temperature 1 c 58
        4000 temperature 1 free
        9000 probe
        9000 reset faults
        13000 end""")
    assert not trace.select("output", trace.off("negative") + 1, 9000, on=True)
    assert trace.report()["latched"] == ["overtemperature"]
    assert trace.values("store")[1]["events_writes"] > trace.values("store")[0]["events_writes"]
    assert trace.state() == "running"


@pytest.mark.parametrize("event", ["remote stop", "input enable off", "temperature 1 c 57"])
def test_the_load_is_told_to_stop_before_the_contactors_open(simulate, event):
    trace = simulate(f"0 input enable on\n0 load a 25\n3900 probe\n4000 {event}\n7000 end",
                     {"ess_start": "enable"})
    [opening] = trace.select("contact", contact="positive", closed=False)
    assert trace.probe()["current_a"] == pytest.approx(-25, abs=0.5) and abs(opening["current_a"]) < 2
    assert trace.limits(before=opening["t_ms"])[-1]["discharge_a"] == 0


def test_the_wait_for_the_load_to_stop_is_bounded(simulate):
    trace = simulate("0 inverter ignores\n0 load a 25\n4000 remote stop\n6000 end", {"unload_ms": 1000})
    assert 5000 <= trace.opened() <= 5100 and trace.faults() == set()


def test_a_silent_inverter_and_an_empty_pack_do_not_prevent_a_black_start(simulate):
    trace = simulate("0 cells mv 3150\n8000 end", sim={"inverter": "none"})
    assert trace.on("positive") < 3000 and trace.is_on("positive")
    assert trace.limits()[-1]["charge_a"] > 0 and trace.limits()[-1]["discharge_a"] == 0
    assert soc_frames(trace, 6000) and soc_frames(trace)[-1] <= 6


@pytest.mark.native_only
@pytest.mark.parametrize("wrap_at_ms", [1, 90, 700, 1500, 2005, 4000, 5013])
def test_the_wrap_of_the_millisecond_counter_changes_nothing(simulate, wrap_at_ms):
    scenario = "0 cells mv 4000\n0 cell 2 rest mv 4040\n0 load a 20\n5000 cell 4 mv 4220\n8000 end"
    plain, wrapped = (simulate(scenario, sim={"wrap_at_ms": t}) for t in (2000000000, wrap_at_ms))
    for key in ("state", "fault", "contact"):
        expected, found = plain.select(key), wrapped.select(key)
        assert [line[key] for line in found] == [line[key] for line in expected]
        assert [line["t_ms"] for line in found] == pytest.approx([line["t_ms"] for line in expected], abs=100)
    times = [limit["t_ms"] for limit in wrapped.limits()]
    assert max(b - a for a, b in zip(times, times[1:])) <= 1050


def test_the_largest_pack_is_computed_wide_and_saturates_only_on_the_wire(simulate):
    trace = simulate("0 cells soc 50\n4000 current a -250\n5000 probe\n5000 end",
                     {**LARGEST, "capacity_ah": 5000, "charge_max_a": 3000, "discharge_max_a": 3000})
    report, limit = trace.report(), trace.limits()[-1]
    assert trace.faults_ever() == set() and report["modules_online"] == 62
    assert report["voltage_v"] == pytest.approx(trace.probe()["voltage_v"], abs=0.5)
    assert report["voltage_v"] > 655.36
    assert report["capacity_ah"] == 10000 and report["remaining_ah"] == pytest.approx(5000, rel=0.1)
    assert (limit["charge_v"], limit["charge_a"], limit["discharge_a"]) == (762.6, 3000, 3000)
    assert struct.unpack_from("<H", trace.frames(0x356)[-1][1])[0] in (0x7FFF, 0xFFFE, 0xFFFF)


def test_settings_outlive_a_restart(simulate):
    trace = simulate("""
        1000 set cell_charge_mv 3650
        1000 set cell_float_mv 3640
        1000 set cell_storage_mv 3600
        3000 power cycle
        6000 end""", sim={"cell_mv": 3500})
    assert trace.limits()[-1]["charge_v"] == pytest.approx(12 * 3.65) and trace.state() == "running"


@pytest.mark.parametrize("damage, fault", [("corrupt", "settings_unreadable"), ("blank", "unconfigured")])
def test_lost_settings_leave_the_pack_open_and_are_not_replaced_by_defaults(simulate, damage, fault):
    trace = simulate(f"3000 power off\n3000 store settings {damage}\n3100 power on\n6000 end")
    assert not trace.select("output", 3000, on=True) and fault in trace.faults()
    assert all(limit["charge_a"] == limit["discharge_a"] == 0 for limit in trace.limits(3100))
