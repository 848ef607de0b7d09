"""Each current sensor in the closed loop."""
import pytest

from tests.support import sim
from tests.support.paths import reference_file

SINGLE = {"current_sensor": "analogue_single", "current_low_mv_per_a": 20, "current_low_zero_mv": 1650}
DUAL = {"current_sensor": "analogue_dual", "current_low_mv_per_a": 66, "current_high_mv_per_a": 6.15,
        "current_low_zero_mv": 1650, "current_high_zero_mv": 1660}
IVT = {"current_sensor": "ivt-s", "link_voltage": "ivt-s"}
SENSORS = {
    "cab300": {"current_sensor": "cab300"},
    "cab500": {"current_sensor": "cab500", "cab_id": "0x3c0"},
    "cab500-24bit": {"current_sensor": "cab500-24bit"},
    "ivt-s": {"current_sensor": "ivt-s"},
    "ivt-s little": {**IVT, "ivt_byte_order": "little", "ivt_link_channel": 3},
    "single": SINGLE,
    "dual": DUAL,
    "dual swapped": {**DUAL, "current_swap_ranges": "yes"},
}
every_sensor = pytest.mark.parametrize("settings", SENSORS.values(), ids=SENSORS)


@every_sensor
@pytest.mark.parametrize("mounting", [{}, {"current_invert": "yes", "current_multiplier": 2}],
                         ids=["plain", "halved"])
def test_it_verifies_precharge_and_reads_both_ways(tmp_path, settings, mounting):
    trace = sim.run(tmp_path, """
        4000 current a 5
        4500 probe
        5000 current a -45
        5500 probe
        5600 end""", {**settings, **mounting, "discharge_max_a": 60}, frames=False)
    assert trace.is_on("positive") and not trace.faults_ever(), trace
    assert trace.report(4500)["current_a"] == pytest.approx(5, abs=0.1)
    assert trace.report(5500)["current_a"] == pytest.approx(-45, abs=0.4)


@every_sensor
@pytest.mark.parametrize("failure", ["silent", "error"])
def test_a_dead_sensor_opens_the_pack_and_reads_as_unknown(tmp_path, settings, failure):
    trace = sim.run(tmp_path, f"5000 sensor {failure}\n7000 probe\n7001 end", settings, frames=False)
    assert trace.is_on("positive", 5000)
    assert 5000 < trace.raised("current_sensor") <= 5400
    assert trace.is_open()
    assert trace.report()["current_a"] is None and trace.report()["soc_from_voltage"]


@pytest.mark.parametrize("settings, amps", [(SINGLE, 150), (SINGLE, -150), (DUAL, -500)])
def test_a_saturated_analogue_sensor_is_not_believed(tmp_path, settings, amps):
    """Its output stops at 113 A or 366 A, well short of the trip levels."""
    limits = {"charge_max_a": 600, "discharge_max_a": 600}
    trace = sim.run(tmp_path, f"5000 current a {amps}\n5200 probe\n7000 end", {**settings, **limits},
                    frames=False)
    assert trace.report()["current_a"] is None and trace.raised("current_sensor") <= 5400 and trace.is_open()


@every_sensor
def test_one_wild_sample_trips_nothing(tmp_path, settings):
    trace = sim.run(tmp_path, "5000 sensor wild a -3000\n7000 end", settings, frames=False)
    assert trace.is_on("positive") and not trace.faults_ever(), trace


@pytest.mark.parametrize("settings", [IVT, {"link_voltage": "analogue", "link_divider": 20}],
                         ids=["ivt-s", "analogue"])
def test_the_link_voltage_is_read_and_shows_a_weld(tmp_path, settings):
    trace = sim.run(tmp_path, "4000 probe\n4001 end", settings, frames=False)
    assert trace.is_on("positive")
    assert trace.report()["link_v"] == pytest.approx(trace.probe()["link_v"], abs=0.1)

    trace = sim.run(tmp_path, "0 weld positive\n8000 end", settings, frames=False)
    assert trace.raised("contactor_welded") and trace.on("positive") is None, trace


def test_an_ivt_that_restarts_is_set_up_again_and_never_misread(tmp_path):
    scenario = "4000 current a -10\n5000 sensor silent\n5020 sensor answers\n6000 probe\n6001 end"
    trace = sim.run(tmp_path, scenario, IVT, {"sensor_stored_period_ms": 10})
    commands = [data[:4].hex() for _, data in trace.frames(0x411, 5000)]
    assert commands == ["34000100", "20020014", "21020014", "34010100"]
    assert trace.report()["current_a"] == pytest.approx(-10, abs=0.1)
    assert not trace.faults_ever(), trace


def test_an_ivt_can_be_left_as_it_is(tmp_path):
    trace = sim.run(tmp_path, "4000 current a -10\n5000 probe\n5001 end", {**IVT, "ivt_setup": "no"},
                    {"sensor_stored_period_ms": 30})
    assert not trace.frames(0x411)
    assert trace.report()["current_a"] == pytest.approx(-10, abs=0.1)


def test_an_uncalibrated_analogue_sensor_keeps_the_pack_open(tmp_path):
    trace = sim.run(tmp_path, "6000 end", {**SINGLE, "current_low_zero_mv": None}, frames=False)
    assert trace.raised("current_sensor") and trace.on("precharge") is None


@pytest.mark.parametrize("settings, words", [
    ({**DUAL, "current_high_mv_per_a": None}, "needs current_high_mv_per_a"),
    ({**DUAL, "current_high_mv_per_a": 100}, "must be below current_low_mv_per_a"),
    ({**DUAL, "current_switch_a": 40}, "current_switch_a"),
    ({**DUAL, "temperature_source": "external"}, "cannot be used with this temperature_source"),
    ({"link_voltage": "ivt-s"}, "link_voltage cannot be used with this current_sensor"),
    ({"link_voltage": "analogue", "link_divider": 10}, "link_divider does not work at this pack's voltage"),
    ({"current_sensor": "123smartbms"}, "current_sensor cannot be used with this modules"),
    ({"can1_kbps": 250, "inverter": "none"}, "different bit rates"),
])
def test_what_cannot_work_is_refused(tmp_path, settings, words):
    board = "nucleo-f446" if "link_divider" in settings else "simpbms-v2"
    assert words in sim.run(tmp_path, "0 end", settings, {"board": board}, status=2).stderr


@pytest.mark.parametrize("name, count, lowest_ma, highest_ma, mean_ma", [
    ("charging.csv", 451, 9577, 10336, 9931), ("timeout.txt", 164, -460, -356, -418),
    ("mains-fault.txt", 171, -443, -387, -403)])
def test_a_real_cab_is_read(tmp_path, name, count, lowest_ma, highest_ma, mean_ma):
    """Each captured frame is sent four times, so that it is the median when it is probed."""
    log = reference_file(f"captures/devices/simpbms-eltek-cab-{name}").read_text()
    rows = [line.split(",") for line in log.splitlines() if ",0x3C2," in line]
    frames = [bytes(int(byte, 16) for byte in row[4:12]).hex() for row in rows]
    scenario = "".join(f"{40 * i + step} {event}\n" for i, frame in enumerate(frames, 10) for step, event in
                       [(t, f"can 3C2#{frame}") for t in (0, 4, 8, 12)] + [(35, "probe")])
    trace = sim.run(tmp_path, "0 sensor silent\n" + scenario, {"mode": "gateway"}, frames=False)
    read_ma = [round(1000 * report["current_a"]) for report in trace.values("report")]
    assert (len(read_ma), min(read_ma), max(read_ma)) == (count, lowest_ma, highest_ma)
    assert sum(read_ma) / count == pytest.approx(mean_ma, abs=1)
