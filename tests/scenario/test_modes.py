"""What modes ev and ess do with their inputs and outputs."""
import pytest

EV = {"mode": "ev"}
UNEVEN = "0 cells mv 4000\n0 cell 3 rest mv 4050\n"


def test_ev_closes_with_the_key_and_opens_without_it(simulate):
    trace = simulate("1000 input key on\n4000 input key off\n5000 end", EV)
    assert trace.state(1000) == "ready" and trace.cause("discharge", 1000) == "not_requested"
    assert 1000 < trace.on("negative") < 1100
    assert trace.state(4000) == "drive" and trace.limits(before=4000)[-1]["discharge_a"] == 30
    assert not trace.is_on("charge_enable", 4000)
    assert trace.is_open(4300) and trace.state() == "ready" and trace.faults_ever() == set()


def test_ev_key_off_during_precharge_abandons_it(simulate):
    trace = simulate("1000 input key on\n1600 input key off\n3000 end", EV)
    assert trace.is_open(1700) and trace.on("positive") is None and trace.faults_ever() == set()


def test_ev_charger_behind_the_contactors_is_enabled_only_once_they_are_closed(simulate):
    trace = simulate("1000 input ac_present on\n4000 input ac_present off\n5000 end", EV)
    assert trace.first(contact="positive", closed=True) < trace.on("charge_enable")
    assert trace.state(4000) == "charge"
    assert trace.off("charge_enable") <= trace.off("positive") and trace.is_open()


def test_ev_direct_charger_needs_no_contactor(simulate):
    trace = simulate("1000 input ac_present on\n2000 current a 10\n4000 probe\n4000 cell 1 mv 4300\n4200 end",
                     {**EV, "charger_connection": "direct"})
    assert trace.on("negative") is None and trace.on("positive") is None
    assert trace.state(4000) == "charge" and trace.faults(4000) == set()
    assert trace.probe()["current_a"] == 10 and 4000 < trace.off("charge_enable") <= 4100


def test_ev_cannot_drive_while_plugged_in(simulate):
    trace = simulate("0 input ac_present on\n3000 input key on\n4000 end", EV)
    assert "drive" not in trace.states()
    assert trace.limits()[-1]["discharge_a"] == 0 and trace.cause("discharge") == "plugged_in"


def test_ev_does_not_balance_while_driving(simulate):
    trace = simulate(UNEVEN + "0 input key on\n6000 input key off\n6000 input ac_present on\n10000 end", EV)
    driving_ms = trace.first(state="drive") + 50
    assert not any(line["bleeding"] for line in trace.select("cell", before=driving_ms)[-1:])
    assert trace.first(driving_ms, cell=3, bleeding=True) > 6000


def test_ev_stops_bleeding_when_the_drive_starts(simulate):
    trace = simulate(UNEVEN + """
        0 input ac_present on
        5000 input ac_present off
        5000 input key on
        8000 end""", EV)
    assert trace.first(cell=3, bleeding=True) < 5000
    assert trace.select("cell")[-1]["bleeding"] is False and trace.select("cell")[-1]["t_ms"] < 7000


def test_ess_starts_by_itself_and_enables_both_directions(simulate):
    trace = simulate("3000 end")
    closed_ms = trace.first(contact="positive", closed=True)
    assert closed_ms < trace.on("charge_enable") and closed_ms < trace.on("discharge_enable")
    assert trace.state() == "running" and trace.faults_ever() == set()
    assert list(trace.limits()[-1].values())[1:] == [49.2, 30, 30, 38.4]
    assert all(limit["charge_a"] == limit["discharge_a"] == 0 for limit in trace.limits(before=closed_ms))


def test_ess_can_wait_for_its_enable_input(simulate):
    trace = simulate("2000 input enable on\n4500 input enable off\n5000 end", {"ess_start": "enable"})
    assert trace.on("negative") > 2000 and trace.state(4500) == "running" and trace.is_open()


@pytest.mark.parametrize("event, dropped, kept", [
    ("cells mv 3190", "discharge_enable", "charge_enable"),
    ("temperatures c -1", "charge_enable", "discharge_enable"),
    ("temperatures c 48", "charge_enable", "discharge_enable"),
])
def test_ess_drops_only_the_enable_that_would_do_harm(simulate, event, dropped, kept):
    trace = simulate(f"3000 {event}\n4500 end")
    assert trace.off(dropped) > 3000 and not trace.is_on(dropped)
    assert trace.is_on(kept) and trace.is_on("positive")


@pytest.mark.native_only
def test_ess_without_a_bus_stops_its_charger_by_the_enable_before_any_trip(simulate):
    trace = simulate("0 cells mv 4050\n0 sun a 4\n70000 probe\n70000 end",
                     {"inverter": "none", "capacity_ah": 1, "charge_max_a": 4.9, "charge_trip_a": 5,
                      "discharge_max_a": 5, "discharge_trip_a": 10},
                     {"cell_resistance_mohm": 2}, frames=False)
    assert trace.off("charge_enable") and trace.is_on("positive")
    assert 4050 < trace.probe()["cell_max_mv"] < 4200 and "cell_overvoltage" not in trace.faults_ever()


def test_the_storage_input_lowers_the_charge_target(simulate):
    trace = simulate("0 cells mv 3850\n3000 input storage on\n5000 end")
    assert trace.limits(before=3000)[-1]["charge_a"] == 30
    assert trace.limits()[-1]["charge_a"] == 0 and trace.limits()[-1]["charge_v"] < 49.2
    assert trace.cause("charge") == "storage" and trace.limits()[-1]["discharge_a"] == 30


@pytest.mark.native_only
@pytest.mark.parametrize("role, start_c, on_c, off_c", [("heater", 5, 8, 11), ("cooler", 38, 35, 32)])
def test_heating_and_cooling_run_with_hysteresis(simulate, role, start_c, on_c, off_c):
    scenario = f"0 temperatures c {start_c}\n" + "".join(f"{t} probe\n" for t in range(0, 40000, 100))
    trace = simulate(scenario, {"out5": role}, {f"{role}_c_per_h": 900}, frames=False)
    assert trace.on(role) < 3000
    assert trace.probe(trace.off(role))["temperature_max_c"] == pytest.approx(off_c, abs=0.5)
    assert trace.on(role, trace.off(role)) is None


def test_the_heater_stops_when_the_temperature_is_unknown(simulate):
    trace = simulate("0 temperatures c 3\n3000 monitors unplugged\n4500 end", {"out5": "heater"})
    assert trace.is_on("heater", 3000) and not trace.is_on("heater")


@pytest.mark.parametrize("mode, event, pins", [
    ("ev", "input key on", {"out1": "positive", "out2": "precharge", "out4": "negative"}),
    ("ess", "probe", {"out1": "discharge_enable", "out2": "positive", "out3": "charge_enable",
                      "out4": "precharge"}),
])
def test_the_default_wiring_is_that_of_simpbms(simulate, mode, event, pins):
    trace = simulate(f"0 {event}\n3000 end", {"mode": mode})
    assert {line["pin"]: line["role"] for line in trace.select("pin", level=255)}.items() >= pins.items()


def test_roles_can_be_moved_to_other_terminals(simulate):
    trace = simulate("0 input key on\n3000 end",
                     {**EV, "in1": "none", "in2": "key", "out2": "none", "out7": "precharge"})
    assert trace.state() == "drive"
    assert trace.select("pin", pin="out7", level=255) and not trace.select("pin", pin="out2")


def test_the_gauge_follows_the_state_of_charge(simulate):
    levels = [simulate(f"0 cells soc {percent}\n1500 end").select("pin", role="soc_gauge")[-1]["level"]
              for percent in (15, 50, 85)]
    assert levels[0] < levels[1] < levels[2]
    assert levels[1] == pytest.approx((levels[0] + levels[2]) / 2, abs=10)
