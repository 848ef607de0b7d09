"""Each inverter protocol against its simulated inverter, which fails the run on what it would misread."""
import json
import os
import subprocess

import pytest

from tests.support import sim
from tests.support.paths import PACKGATECTL

# The same day in one hour on a pack 24 times as small, unless PACKGATE_DAY_HOURS=24.
DAY_HOURS = int(os.environ.get("PACKGATE_DAY_HOURS", 1))

HIGH_VOLTAGE = {"module_count": 8, "cells_in_series": 48}
INSTALLATIONS = {
    "victron": ({}, {}),
    # A Sunny Island needs a bus of its own.
    "sma": ({"inverter_port": "can2"}, {"board": "nucleo-f446"}),
    "pylontech": ({}, {}),
    "byd-hvs": (HIGH_VOLTAGE, {}),
    "pylontech-hv": (HIGH_VOLTAGE, {}),
}
each_inverter = pytest.mark.parametrize("inverter", INSTALLATIONS)


def run(folder, inverter, scenario, settings=None, plant=None, **options):
    usual_settings, usual_plant = INSTALLATIONS[inverter]
    return sim.run(folder, scenario, {"inverter": inverter, **usual_settings, **(settings or {})},
                   {**usual_plant, **(plant or {})}, **options)


def understood(trace, at=sim.FOREVER):
    return trace.values("inverter", before=at)[-1]


def decode(trace, *options):
    log = "".join(f"({line['t_ms'] / 1000}) can0 {line['can']}\n" for line in trace.select("can"))
    return json.loads(subprocess.run([PACKGATECTL, "decode", "--json", *map(str, options), "-"], input=log,
                                     text=True, capture_output=True, check=True).stdout)


def reversals(values, noise):
    """How often the values turn round by more than `noise`."""
    count, direction, extreme = 0, 0, values[0]
    for value in values:
        if (value - extreme) * direction > 0:
            extreme = value
        elif abs(value - extreme) > noise:
            count += direction != 0
            direction, extreme = (1 if value > extreme else -1), value
    return count


def test_reversals_are_counted():
    assert reversals([0, 5, 10, 9.8, 10, 4, 0, 3, 3, 0], noise=0.5) == 3


@each_inverter
def test_a_day_from_full_to_empty_without_oscillation(tmp_path, inverter):
    hour = DAY_HOURS * 150000
    scenario = (f"0 cells soc 84\n0 load a 2\n{hour} sun a 12\n{2 * hour} sun a 40\n{13 * hour} sun a 0\n"
                f"{13 * hour} load a 60\n{24 * hour} end"
                + sim.every(min(DAY_HOURS, 3) * 2000, 30000, 24 * hour - 1))
    trace = run(tmp_path, inverter, scenario,
                {"capacity_ah": 20 * DAY_HOURS, "charge_max_a": 20, "discharge_max_a": 40,
                 "charge_end_a": 3, "charge_end_s": 30, "absorption_max_min": 3 * DAY_HOURS},
                {"inverter_lag_ms": 2000, "inverter_delay_ms": 1000, "cell_spread_mv": 10,
                 "cell_resistance_mohm": 1}, frames=False)

    seen, probes = trace.values("inverter"), trace.values("probe")
    assert trace.states()[-1] == "running" and "unloading" not in trace.states(), trace
    assert 4080 < max(probe["cell_max_mv"] for probe in probes) < 4110
    # A Sunny Island stops at 41 V, which is 3417 mV a cell here.
    assert 3150 < min(probe["cell_min_mv"] for probe in probes) < 3430
    assert "float" in {report["charge_phase"] for report in trace.values("report")}
    assert max(line["soc_percent"] for line in seen) >= 95 and seen[-1]["soc_percent"] < 30
    assert probes[-1]["current_a"] > -30
    for limit, noise in (("charge_a", 0.5), ("discharge_a", 0.5), ("charge_v", 0.15)):
        assert reversals([line[limit] for line in seen], noise) <= 2, limit


@each_inverter
def test_black_start_of_an_inverter_that_the_pack_powers(tmp_path, inverter):
    trace = run(tmp_path, inverter, "0 cells mv 3700\n0 load a 10\n300 probe\n90000 probe\n90000 end",
                plant={"inverter_supply": "pack"}, frames=False)
    assert not understood(trace, 300)["running"]
    assert trace.on("positive") and not trace.faults_ever()
    assert trace.probe()["current_a"] == pytest.approx(-10, abs=0.1)


@each_inverter
def test_a_silent_inverter_never_opens_the_pack(tmp_path, inverter):
    trace = run(tmp_path, inverter, "0 cells mv 3700\n0 inverter silent\n70000 inverter talks\n"
                "80000 inverter silent\n150000 inverter talks\n155000 end", frames=False)
    assert trace.on("positive") < 70000 and trace.off("positive") is None
    assert trace.faults_ever() == {"inverter_silent"}
    assert 130000 < trace.raised("inverter_silent") < 150000 < trace.cleared("inverter_silent")


@each_inverter
def test_a_fault_stops_the_inverter_before_the_contactors_open(tmp_path, inverter):
    trace = run(tmp_path, inverter, "0 cells mv 3700\n0 sun a 20\n30000 temperature 1 c 58\n50000 end"
                + sim.every(50, 30000, 45000), frames=False)
    opened = trace.off("positive")
    assert trace.probe(30000)["current_a"] == pytest.approx(20, abs=0.1)
    assert trace.raised("overtemperature") <= opened and abs(trace.probe(opened)["current_a"]) < 5
    last = understood(trace)
    assert (last["charge_a"], last["discharge_a"]) == (0, 0) and last["charge_v"] > 41


@each_inverter
def test_an_empty_pack_can_be_charged(tmp_path, inverter):
    trace = run(tmp_path, inverter, "0 cells mv 2950\n0 sun a 10\n60000 probe\n60000 end", frames=False)
    assert trace.raised("cell_undervoltage") is not None
    assert understood(trace)["discharge_a"] == 0 and not understood(trace)["standby"]
    assert trace.probe()["current_a"] > 0.5


@each_inverter
def test_the_daemon_reads_what_the_inverter_understood(tmp_path, inverter):
    trace = run(tmp_path, inverter, "0 cells mv 3700\n0 load a 12\n45000 probe\n45000 end",
                {"telemetry_port": "off"})
    state, seen = decode(trace), understood(trace)
    assert seen["current_a"] == pytest.approx(-12, abs=0.2)
    assert seen["voltage_v"] == pytest.approx(trace.probe()["voltage_v"], abs=0.2)
    for published, name in (("voltage_v", "voltage_v"), ("current_a", "current_a"),
                            ("charge_voltage_limit_v", "charge_v"), ("charge_current_limit_a", "charge_a"),
                            ("discharge_current_limit_a", "discharge_a"), ("soc_percent", "soc_percent")):
        assert state[published] == pytest.approx(seen[name], abs=0.5 if name == "soc_percent" else 0.01)


@pytest.mark.parametrize("inverter, modules, voltage_v, limit_a", [
    ("victron", 62, 655.34, 3000), ("sma", 2, 44.4, 1200), ("pylontech", 13, 288.6, 3000),
    ("byd-hvs", 62, 1376.4, 3000), ("pylontech-hv", 62, 1376.4, 2999.9)])
def test_the_largest_pack_saturates_and_never_wraps(tmp_path, inverter, modules, voltage_v, limit_a):
    settings = {"module_count": modules, "cells_in_series": 6 * modules, "capacity_ah": 5000,
                "charge_max_a": 3000, "discharge_max_a": 3000}
    trace = run(tmp_path, inverter, "0 cells mv 3700\n40000 probe\n40000 end", settings, frames=False)
    seen = understood(trace)
    assert seen["voltage_v"] == pytest.approx(voltage_v, abs=0.5)
    assert seen["charge_v"] == pytest.approx(4.1 * 6 * modules, abs=0.1)
    assert (seen["charge_a"], seen["discharge_a"]) == (limit_a, limit_a)


@pytest.mark.parametrize("variant", [
    {"pylontech_hv_address": 1}, {"pylontech_hv_byte_order": "big"}, {"pylontech_hv_current_offset": "no"},
    {"pylontech_hv_discharge_sign": "positive"}], ids=lambda variant: next(iter(variant)))
def test_each_variant_of_pylontech_hv(tmp_path, variant):
    trace = run(tmp_path, "pylontech-hv", "0 cells mv 3700\n0 load a 12\n30000 probe\n30000 end",
                {**variant, "telemetry_port": "off"})
    assert trace.probe()["current_a"] == pytest.approx(-12, abs=0.1)
    assert decode(trace)["current_a"] == pytest.approx(-12, abs=0.2)


@pytest.mark.parametrize("inverter, settings, reason", [
    ("sma", {"inverter_port": "can1"}, "allows no other frames"),
    ("sma", {"module_count": 1, "cells_in_series": 6}, "does not work at this pack's voltage"),
    ("sma", {"module_count": 3, "cells_in_series": 18}, "does not work at this pack's voltage"),
    ("pylontech", sim.LARGE_PACK, "does not work at this pack's voltage"),
    ("pylontech", {"can1_kbps": 250}, "different bit rates"),
    ("victron", {"extmodule_port": "can1", "extmodule_base_id": 0x350}, "same IDs")])
def test_what_cannot_work_is_refused(tmp_path, inverter, settings, reason):
    assert reason in run(tmp_path, inverter, "1000 end", settings, status=2).stderr


@pytest.mark.parametrize("inverter, frame, complaint", [
    ("victron", "351#0000E803DC058C01", "limit of 0 V"),
    ("victron", "359#0000000000000000", "LG RESU"),
    ("victron", "351#EC010090DC058C01", "negative"),
    ("pylontech", "356#C08A0000FA000000", "reads as -300.16 V"),
    ("byd-hvs", "110#00000C0000FA00C8", "limit of 0 V"),
    ("pylontech-hv", "00004220#600F000CF8753674", "without a poll")])
def test_the_simulated_inverters_complain(tmp_path, inverter, frame, complaint):
    assert complaint in run(tmp_path, inverter, f"5700 can {frame}\n6000 end", status=1).stderr


def test_a_foreign_frame_on_an_sma_bus_is_an_error(tmp_path):
    settings = {"inverter_port": "can1", "telemetry_port": "off", "current_sensor": "none"}
    assert "0x600 is foreign" in run(tmp_path, "sma", "5700 can 600#00\n6000 end", settings, status=1).stderr


def test_the_extended_modules_frames_carry_every_cell(tmp_path):
    settings = {"inverter": "none", "telemetry_port": "off", "extmodule_port": "can1",
                "extmodule_base_id": "0x500"}
    trace = sim.run(tmp_path, "0 cells mv 3700\n0 cell 8 mv 3650\n0 current a -14.6\n20000 end", settings)
    assert trace.frames(0x500)[-1][1][2:] == pytest.approx(bytes.fromhex("00000092FF6E"), abs=1)

    ini = tmp_path / "packgate.ini"
    ini.write_text("[pack.main]\ninterface = can0\nextmodule_base_id = 0x500\n")
    state = decode(trace, "-c", ini)
    cells_mv = [module["cells_mv"][0] for module in state["modules"]]
    assert cells_mv == pytest.approx([3700] * 7 + [3650] + [3700] * 4, abs=15)
    assert (state["cell_min_id"], state["temperature_max_c"], state["discharge_allowed"]) == ("8", 25, True)
    assert state["capacity_kwh"] == pytest.approx(10, abs=0.5)
