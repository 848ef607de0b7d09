"""Mode evcc on the teslaBMSBL board."""
import pytest

PACK = {"mode": "evcc", "current_sensor": None}
STATUS_ID = 0x01DD0001
FULL, LOW = "0 cells mv 4040\n", "0 cells mv 3700\n"  # a charge starts below 4000 mV, and ends at 4100
CHARGING = LOW + "3000 input charging on\n"


@pytest.fixture
def vehicle(simulate):
    return lambda scenario, **settings: simulate(scenario, {**PACK, **settings}, {"board": "teslabmsbl"})


def status(trace, at):
    return trace.frames(STATUS_ID, before=at)[-1][1].hex()


def pump(trace, at):
    return [0, *(line["level"] for line in trace.select("pin", before=at, role="pump"))][-1]


def bleeding(trace):
    return {line["cell"] for line in trace.select("bleeding", bleeding=True)}


@pytest.mark.parametrize("scenario, source, target, at", [
    (FULL, "init", "standby", 1600),
    (FULL + "3000 input run on", "standby", "run", 3000),
    (FULL + "3000 input run on\n4000 input run off", "run", "standby", 4000),
    (LOW, "standby", "pre_charge", 5600),
    (CHARGING, "standby", "charging", 3000),
    (LOW + "6000 input evse_disconnected on", "pre_charge", "standby", 9600),
    (LOW + "6000 input charging on", "pre_charge", "charging", 9600),
    (LOW, "pre_charge", "standby", 45600),
    (LOW + "6000 input run on", "pre_charge", "standby", 6000),
    (CHARGING + "4000 input charging off", "charging", "post_charge", 6000),
    (CHARGING + "4000 input evse_disconnected on", "charging", "post_charge", 6000),
    (CHARGING + "4000 cells mv 4094", "charging", "top_balancing", 4000),
    (CHARGING + "4000 cells mv 4094\n5000 input charging off", "top_balancing", "post_charge", 7000),
    (CHARGING + "4000 cells mv 4094\n5000 input evse_disconnected on", "top_balancing", "post_charge", 7000),
    (CHARGING + "4000 input charging off", "post_charge", "standby", 26000),
    (CHARGING + "4000 input evse_disconnected on\n27000 input charging off", "post_charge", "standby", 27000),
])
def test_each_arrow_of_the_state_diagram(vehicle, scenario, source, target, at):
    trace = vehicle(f"{scenario}\n{at + 300} end")
    changes = [line for line in trace.select("state") if line["state"] != "boot"]
    times = [new["t_ms"] for old, new in zip(changes, changes[1:])
             if (old["state"], new["state"]) == (source, target)]
    assert times and -30 <= times[0] - at <= 200, trace


def test_outputs_and_frame_in_each_state(vehicle):
    trace = vehicle(LOW + """
        10000 input charging on
        12000 cells mv 4094
        14000 input charging off
        17000 cells mv 4040
        37000 input run on
        38000 end""")
    for at, state, outputs, flags in [
        (1000, "init", set(), "01"),
        (3000, "standby", {"evcc_loop"}, "00"),
        (7000, "pre_charge", {"evcc_loop", "evcc_power"}, "00"),
        (11000, "charging", {"evcc_loop", "evcc_power", "dcdc", "pump"}, "00"),
        (13000, "top_balancing", {"evcc_loop", "evcc_power", "pump"}, "04"),
        (17000, "post_charge", {"pump"}, "01"),
        (38000, "run", {"evcc_loop", "evcc_power", "dcdc", "pump"}, "00"),
    ]:
        on = {role for role in ("evcc_loop", "evcc_power", "dcdc", "pump") if trace.is_on(role, at)}
        assert (trace.state(at), on, status(trace, at)) == (state, outputs, flags + "00000000")


@pytest.mark.parametrize("heeds", ["loop", "frame", "nothing"])
@pytest.mark.native_only
def test_a_charge_ends_whatever_the_evcc_heeds(vehicle, heeds):
    trace = vehicle(f"""0 cells mv 3970
        0 evcc heeds {heeds}
        0 evcc plugged
        11000 cells mv 4088
        13000 cells mv 4104
        37000 end""")
    assert trace.states()[-6:] == ["standby", "pre_charge", "charging", "top_balancing", "post_charge",
                                   "standby"]
    assert [line["evcc_a"] for line in trace.select("evcc_a")] == [20, 4, 0]
    assert "cell_overvoltage" not in trace.faults_ever()


def test_the_loop_stays_open_when_a_full_cell_relaxes(vehicle):
    trace = vehicle(CHARGING + "4000 cell 3 mv 4110\n4300 cell 3 free\n7000 end")
    assert 4000 < trace.off("evcc_loop") < 4100 and trace.on("evcc_loop", 4000) is None


@pytest.mark.parametrize("event, letters, charges, drives", [
    ("input module_loop on", "A", False, False),
    ("input battery_monitor on", "B", True, False),
    ("module 2 silent", "CL", False, False),
    ("cell 4 mv 4230", "D", False, False),
    ("cells mv 2900", "E", True, False),
    ("temperatures c 57", "F", False, False),
    ("temperatures c 47", "F", False, True),
    ("temperatures c -22", "G", False, False),
    ("temperatures c -3", "G", False, True),
    ("supply v 15", "H", True, True),
    ("supply v 9", "I", True, False),
    ("input water1 on", "J", False, False),
    ("input water2 on", "K", False, False),
    ("temperature 1 open", "M", False, False),
])
def test_each_fault_has_its_letter_and_opens_the_loop(vehicle, event, letters, charges, drives):
    # Without the converter, which would hide a flat 12 V battery.
    trace = vehicle(LOW + f"2000 {event}\n5000 console type status\\r\n5400 input run on\n5800 end",
                    out1="none")
    assert f"Faults now: {letters}," in trace.console()
    assert trace.is_on("evcc_loop", 5300) == charges
    assert (trace.state(), trace.is_on("evcc_loop")) == ("run", drives)


def test_the_frame_says_hot_and_empty(vehicle):
    trace = vehicle(LOW + "2000 temperatures c 47\n3500 temperatures c 25\n3500 cells mv 2900\n"
                    "3500 input run on\n9000 end")
    assert (status(trace, 3400), status(trace, 9000)) == ("0100040000", "0200000000")


@pytest.mark.native_only
def test_a_fault_that_has_gone_stays_in_the_history(vehicle):
    trace = vehicle(FULL + "2000 input water2 on\n5000 input water2 off\n14500 console type 1\\r\n15000 end")
    assert "Faults now: none, since the start: K\r\nK water2: last began 10 s ago" in trace.console()


def test_a_fault_during_a_drive_lasts_until_its_end_and_bars_a_restart(vehicle):
    trace = vehicle(FULL + """
        2000 input run on
        2000 input water1 on
        5000 input water1 off
        6000 console type reboot\\r
        7000 input run off
        8000 end""")
    assert "Refused: the pack is connected" in trace.console() and trace.is_on("dcdc", 6900)
    assert 7000 <= trace.cleared("water1") <= 7200


@pytest.mark.native_only
def test_no_charging_below_freezing_even_while_running(vehicle):
    trace = vehicle(LOW + "0 temperatures c -5\n0 evcc plugged\n12000 input run on\n20000 end")
    assert "pre_charge" not in trace.states()
    assert sum(line["evcc_a"] == 0 for line in trace.select("evcc_a")) == 1
    assert trace.first(evcc_a=0) - trace.first(evcc_a=20) <= 200 and not trace.is_on("evcc_loop")


@pytest.mark.native_only
def test_a_cold_pack_gets_only_the_finishing_current(vehicle):
    trace = vehicle(LOW + "0 temperatures c 5\n0 evcc plugged\n12000 end")
    assert (trace.state(), trace.select("evcc_a")[-1]["evcc_a"]) == ("charging", 4)


def test_the_pump_follows_the_hottest_sensor(vehicle):
    trace = vehicle(FULL + """
        0 temperatures c 20
        2000 input run on
        3000 temperature 3 c 30
        4000 temperature 3 c 36
        5000 end""")
    assert (pump(trace, 1900), pump(trace, 2900), pump(trace, 4900)) == (0, 63, 255)
    assert pump(trace, 3900) == pytest.approx(159, abs=4)


@pytest.mark.native_only
@pytest.mark.parametrize("volts", [12.3, 9])
def test_a_low_12_v_battery_is_topped_up_for_the_set_time(vehicle, volts):
    trace = vehicle(FULL + f"0 supply v {volts}\n30000 supply v 12.8\n66000 end", dcdc_run_s=60)
    assert trace.on("dcdc") < 4000
    assert trace.off("dcdc") - trace.on("dcdc") == pytest.approx(60000, abs=100)
    assert not trace.is_on("dcdc")


def test_the_12_v_battery_never_drains_an_empty_pack(vehicle):
    trace = vehicle("0 cells mv 3150\n0 supply v 9\n9000 end")
    assert trace.raised("supply_low") and trace.on("dcdc") is None


@pytest.mark.parametrize("cells_mv, running, bled", [
    (3950, "off", {2, 9}), (3600, "off", {9}), (3250, "off", set()), (3950, "on", set()),
])
def test_precision_and_rough_balancing(vehicle, cells_mv, running, bled):
    trace = vehicle(f"""0 cells mv {cells_mv}
        0 cell 2 rest mv {cells_mv + 40}
        0 cell 9 rest mv {cells_mv + 130}
        0 input run {running}
        8000 end""")
    assert bleeding(trace) == bled


@pytest.mark.parametrize("modules", [2, 16])
def test_standby_sleeps_after_the_grace_and_still_protects(vehicle, modules):
    trace = vehicle(FULL + "15000 cell 4 mv 4600\n17000 end", sleep_after_s=5,
                    module_count=modules, cells_in_series=6 * modules)
    naps = trace.select("sleep_ms", before=15000)
    assert 5000 <= naps[0]["t_ms"] <= 5600
    assert sum(nap["sleep_ms"] for nap in naps) > 7000
    assert trace.faults_ever() & {"module_silent", "module_frame_missing", "module_checksum"} == set()
    assert trace.on("evcc_loop", 5000) is None and 15000 < trace.off("evcc_loop") < 15600


@pytest.mark.native_only
def test_the_grace_is_ten_minutes(simulate):
    trace = simulate(FULL + "601000 end", PACK, {"board": "teslabmsbl"}, frames=False)
    assert 600000 <= trace.select("sleep_ms")[0]["t_ms"] <= 600200


@pytest.mark.parametrize("event", ["console attach", "input run on", "input reset on", "supply v 12"])
@pytest.mark.native_only
def test_what_keeps_it_awake(vehicle, event):
    trace = vehicle(FULL + f"5000 {event}\n11000 end", sleep_after_s=3)
    assert trace.select("sleep_ms", before=5000) and not trace.select("sleep_ms", after=8000)
