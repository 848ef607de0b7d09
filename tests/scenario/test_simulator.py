"""packgate-sim itself: its files, its errors, and the physics that the other tests rely on."""
import math

import pytest

from tests.support import sim
from tests.support.images import our_image
from tests.support.ini import SMALL_PACK, section, settings_section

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


@pytest.mark.parametrize("sections, arguments, cell_mv", [
    ("[sim.other]\ncell_mv = 3900\n", [], 3600),
    ("[sim.main]\ncell_mv = 3800\n", [], 3800),
    ("[sim.other]\ncell_mv = 3900\n", ["--pack", "other"], 3900),
    ("[sim.main]\ncell_mv = 3800\n", ["--pack", "other"], 3600),
])
@pytest.mark.parametrize("plain_first", [False, True])
def test_a_pack_takes_its_own_sim_section_or_else_the_plain_one(tmp_path, sections, arguments, cell_mv,
                                                                plain_first):
    plain = "[sim]\ncell_mv = 3600\n"
    (tmp_path / "two.ini").write_text(settings_section() + section("settings.other", SMALL_PACK) +
                                      (plain + sections if plain_first else sections + plain))
    result = sim.invoke("-c", tmp_path / "two.ini", "--scenario", "-", *arguments, input="0 probe\n0 end")
    assert sim.Trace(result.stdout).probe()["cell_min_mv"] == cell_mv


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


@pytest.mark.parametrize("board", ["simpbms-v2", "nucleo-f446"])
def test_every_chip_names_its_resets_alike(tmp_path, board):
    trace = sim.run(tmp_path, "50 chip fault\n150 chip hang\n450 end", image=our_image(board), frames=False)
    assert [line["chip"] for line in trace.select("chip")] == ["reset", "watchdog_reset"]


def test_a_teensy_output_that_is_only_pulled_up_is_an_error(tmp_path):
    scenario = "50 chip write PTC_PDDR 0\n50 chip write PORTC_PCR6 0x103\n60 end"
    assert "OUT1 is pulled up" in sim.run(tmp_path, scenario, image=our_image(), status=1).stderr
