"""packgate-sim itself: its files, its errors, and the physics that the other tests rely on."""
import math

import pytest

from tests.support import sim

BUSY = "0 load a 20\n3000 cell 4 mv 4220\n3100 probe\n5000 end"
# A controller that is off leaves the plant to the scenario.
BARE = "0 power off\n"


def test_a_run_is_the_same_every_time_and_the_seed_changes_only_the_noise(tmp_path):
    noisy = {"cell_noise_mv": 2}
    first, again = sim.run(tmp_path, BUSY, sim=noisy), sim.run(tmp_path, BUSY, sim=noisy)
    other = sim.run(tmp_path, BUSY, sim={**noisy, "seed": 2})
    assert first.text == again.text and first.text != other.text and first.states() == other.states()


def test_the_trace_has_the_documented_lines_in_order_of_time(tmp_path):
    trace = sim.run(tmp_path, "5000 end\n4000 cell 4 mv 4600 # out of order\n# a comment\n\n0 cells mv 3700")
    assert [line["t_ms"] for line in trace.lines] == sorted(line["t_ms"] for line in trace.lines)
    for ending in ('"state": "precharge"}', '"output": "negative", "on": true}',
                   '"fault": "cell_overvoltage", "active": true}', '"can": "351#EC01000000008001"}'):
        assert f", {ending}\n" in trace.text
    assert trace.lines[-1]["t_ms"] <= 5000


def test_a_frame_from_the_scenario_reaches_the_controller(tmp_path):
    trace = sim.run(tmp_path, "500 can 598#4007000000000000 # identify\n600 end")
    assert [data[:2] for _, data in trace.frames(0x59C)] == [b"\x62\x07"] and not trace.frames(0x598)


def test_without_an_end_the_run_stops_a_second_after_the_last_event(tmp_path):
    assert 2700 < sim.run(tmp_path, "2000 load a 1").lines[-1]["t_ms"] <= 3000


def test_the_trace_can_be_off(tmp_path):
    result = sim.invoke("-c", sim.write_ini(tmp_path), "--scenario", "-", "--trace", "off", input=BUSY)
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")


@pytest.mark.parametrize("line, words", [
    ("cells mv 3700", "starts with its time"),
    ("-5 end", "starts with its time"),
    ("1.5 end", "whole number"),
    ("99999999999999999999999 end", "whole number"),
    ("100", "an event must follow"),
    ("100 explode", "--events"),
    ("100 cell 13 mv 3000", "there is no cell 13: this pack has 12"),
    ("100 cell 0 free", "counted from 1"),
    ("100 cell 1 volts 3", "cell <cell> mv"),
    ("100 cell 1 mv nan", "cell <cell> mv"),
    ("100 module 3 silent", "there is no module 3"),
    ("100 temperature 5 c 20", "there is no temperature sensor 5"),
    ("100 cells mv 9000", "allowed: 0 to 5000"),
    ("100 input ignition on", "key, ac_present"),
    ("100 can 800#00", "no CAN frame"),
    ("100 can 598#012", "no CAN frame"),
    ("100 can 598#001122334455667788", "no CAN frame"),
    ("100 set trip_delay_ms soon", "allowed: 0 to 10000"),
    ("100 set nothing 1", "no such setting"),
    ("100 end now", "is no event"),
])
def test_a_bad_line_is_refused_with_its_place_before_anything_runs(tmp_path, line, words):
    trace = sim.run(tmp_path, f"0 cells mv 3700\n{line}\n", status=2)
    assert "scenario.txt:2: " in trace.stderr and words in trace.stderr and not trace.lines


@pytest.mark.parametrize("settings, keys, words", [
    ({"chemistry": None}, {}, "chemistry must be set"),
    ({"cell_charge_mv": 4230}, {}, "cell_charge_mv must be below cell_overvoltage_mv"),
    ({"capacity": 5}, {}, "capacity"),
    ({"telemetry_port": "can2"}, {"board": "simpbms-v2"}, "this board lacks"),
    ({}, {"link_mf": 5}, 'did you mean "link_uf"'),
    ({}, {"link_uf": "big"}, "allowed"),
])
def test_a_bad_configuration_exits_2_with_the_reason(tmp_path, settings, keys, words):
    trace = sim.run(tmp_path, "100 end", settings, keys, status=2)
    assert "sim.ini:" in trace.stderr and words in trace.stderr


@pytest.mark.parametrize("arguments", [
    [], ["--scenario", "missing.txt"], ["--scenario", "-", "--replay", "x"],
    ["--scenario", "-", "--speed", "2"], ["--cell-log", "x", "--initial-soc", "101"],
    ["--scenario", "-", "--trace", "some"], ["--what"],
])
def test_wrong_usage_exits_2(tmp_path, arguments):
    result = sim.invoke("-c", sim.write_ini(tmp_path), *arguments, input="", cwd=tmp_path)
    assert result.returncode == 2 and result.stderr and not result.stdout


@pytest.mark.parametrize("settings, board", [
    ({}, "simpbms-v2"), ({"mode": "evcc", "current_sensor": "none"}, "teslabmsbl"),
    ({"telemetry_port": "can2"}, "nucleo-f446"),
])
def test_the_board_is_the_first_that_accepts_the_settings(tmp_path, settings, board):
    assert sim.board_for(tmp_path, settings) == board


def test_a_file_with_no_settings_gives_a_new_controller(tmp_path):
    (tmp_path / "bare.ini").write_text("[pack.main]\ninterface = can0\n")
    result = sim.invoke("-c", tmp_path / "bare.ini", "--scenario", "-", input="3000 end")
    trace = sim.Trace(result.stdout)
    assert result.returncode == 0 and trace.states() == ["unconfigured"] and not trace.select("output")


def test_nothing_flows_unless_asked_and_the_link_discharges(tmp_path):
    trace = sim.run(tmp_path, "4000 probe\n4000 power off\n7000 probe\n7000 end")
    closed, opened = trace.values("probe")
    assert closed["link_v"] == pytest.approx(44.4, abs=0.01) and abs(closed["current_a"]) < 0.001
    assert opened["link_v"] < 0.1


def test_the_link_charges_along_its_time_constant(tmp_path):
    trace = sim.run(tmp_path, BARE + "0 weld negative\n0 weld precharge\n300 probe\n300 end",
                    sim={"precharge_ohm": 30, "link_uf": 10000})
    assert trace.probe()["link_v"] == pytest.approx(44.4 * (1 - math.exp(-1)), rel=0.002)
    assert trace.probe()["current_a"] == pytest.approx(-44.4 / 30 * math.exp(-1), rel=0.01)


def test_cells_count_charge_sag_relax_and_warm(tmp_path):
    trace = sim.run(tmp_path, BARE + """
        0 cells soc 80
        0 probe
        0 current a -100 bypass
        10 probe
        360000 probe
        360000 current free
        360010 probe
        600000 probe
        600000 end""", {"capacity_ah": 100}, {"cell_resistance_mohm": 1})
    rest, loaded, late, released, relaxed = trace.values("probe")
    assert rest["cell_min_mv"] - loaded["cell_min_mv"] == pytest.approx(100, abs=0.5)
    assert late["soc_percent"] == pytest.approx(70, abs=0.01) and late["charge_ah"] == pytest.approx(-10)
    assert relaxed["cell_min_mv"] > released["cell_min_mv"] + 30
    assert 27 < late["temperature_max_c"] < 30


def test_parallel_strings_even_out(tmp_path):
    uneven = "".join(f"0 cell {n} rest mv 3900\n" for n in range(1, 7))
    trace = sim.run(tmp_path, BARE + uneven + "0 probe\n1800000 probe\n1800000 end",
                    {"strings": 2, "cells_in_series": 6})
    start, end = trace.values("probe")
    assert start["soc_max_percent"] - start["soc_min_percent"] > 15
    assert end["soc_max_percent"] - end["soc_min_percent"] < 3
    assert end["soc_percent"] == pytest.approx(start["soc_percent"], abs=0.01)


def test_a_hold_level_that_is_too_low_drops_the_contactor(tmp_path):
    trace = sim.run(tmp_path, "3000 end", {"contactor_hold_level": 30}, {"contactor_drop_level": 40})
    assert 500 <= trace.opened() - trace.on("negative") <= 530


def test_frames_take_wire_time_and_lose_to_lower_ids(tmp_path):
    trace = sim.run(tmp_path, "1000 can1 flood 100#0000000000000000\n1500 can1 quiet\n2000 end",
                    {"current_sensor": "none"})
    assert not trace.select("can", 1001, 1499)
    backlog = trace.select("can", 1500, 1503)
    assert 12 <= len(backlog) <= 24


def test_a_broken_bus_is_reported_and_frames_resume(tmp_path):
    trace = sim.run(tmp_path, "1000 can1 broken\n2000 can1 repaired\n3000 end", {"current_sensor": "none"})
    assert not trace.select("can", 1001, 1999) and trace.limits(2000) and trace.raised("can_bus_off") < 2000


def cell_log(tmp_path, text, *arguments, ini="chemistry = nca\ncapacity_ah = 2.9\nmodules = unheard of"):
    (tmp_path / "cell.ini").write_text(f"[settings.cell]\n{ini}\n")
    return sim.invoke("-c", tmp_path / "cell.ini", "--cell-log", "-", *arguments, input=text)


def test_a_cell_log_gives_a_row_for_each_row_whatever_its_columns_order(tmp_path):
    rows = "".join(f"x,25,0,3.689,{t}\n" for t in ("0", "1.50", "600"))
    result = cell_log(tmp_path, "note,temperature_degC,current_A,voltage_V,time_s\r\n" + rows)
    heading, *printed = [line.split(",") for line in result.stdout.splitlines()]
    assert heading == ["time_s", "soc_percent"] and [t for t, _ in printed] == ["0", "1.50", "600"]
    assert all(float(soc) == pytest.approx(52, abs=4) for _, soc in printed)


@pytest.mark.parametrize("text", [
    "sep=;\ntime_s;voltage_V;current_A;temperature_degC\n0;3,7;0;25\n;;;\n60,5;3,6;-2,9;25\n",
    '"time_s",note,voltage_V,current_A,temperature_degC,\n0,"a, b",3.7,0,25,\n"60.5",,3.6,-2.9,25,\n,,,,\n',
    "\ttime_s\tvoltage_V\tcurrent_A\ttemperature_degC\n\t0\t3.7\t0\t25\n# rest\n\t60.5\t3.6\t-2.9\t25\n",
])
def test_a_cell_log_from_a_spreadsheet_means_the_same(tmp_path, text):
    clean = cell_log(tmp_path, "0,3.7,0,25\n60.5,3.6,-2.9,25\n").stdout
    assert cell_log(tmp_path, text).stdout == clean and clean.count("\n") == 3


@pytest.mark.parametrize("text, words", [
    ("0,3,7,0,25\n", ":1: the row has more fields"),
    ('0,3.7,0,25\n"1,200",3.7,0,25\n', ':2: time_s is "1,200", which is not a plain number'),
    ("0,3.7,0,25\n#VALUE!,3.7,0,25\n", ':2: time_s is "#VALUE!"'),
    ("0,3.7,0,25\n1,3.7,0,2\0\0\n", ":2: this is not a line of text"),
    ("0,\x1b[2J,0,25\n", ':1: voltage_V is "?[2J"'),
    ("", "no rows"),
    ("time_s,voltage_V,current_A\n", ":1: temperature_degC is not among"),
    ("0,3.7,0,25\n1,3.7,,25\n", ":2: current_A is missing"),
    ("0,3700,0,25\n", ":1: voltage_V is not a value"),
    ("5,3.7,0,25\n4,3.7,0,25\n", ":2: time_s goes backwards"),
])
def test_a_bad_cell_log_names_the_line_and_column(tmp_path, text, words):
    result = cell_log(tmp_path, text)
    assert result.returncode == 1 and words in result.stderr


def test_a_cell_log_needs_the_chemistry_and_capacity(tmp_path):
    result = cell_log(tmp_path, "0,3.7,0,25\n", ini="chemistry = nca")
    assert result.returncode == 2 and "capacity_ah" in result.stderr
