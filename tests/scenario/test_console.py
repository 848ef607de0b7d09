"""Sessions at the serial console."""
import random
import re

import pytest

from tests.support.sim import LARGE_PACK

PARKED = {"mode": "ev"}
VEHICLE = {"mode": "evcc", "current_sensor": None}


def typed(*lines, start_ms=2000, step_ms=300):
    return "0 cells mv 3700\n" + "".join(
        f"{start_ms + i * step_ms} console type {line}\n" for i, line in enumerate(lines))


def session(simulate, *lines, settings=PARKED, start_ms=2000, **sim):
    return simulate(typed(*lines, start_ms=start_ms) + f"{start_ms + 1500 + 300 * len(lines)} end",
                    settings, sim)


def test_the_diagnostic_screen(simulate):
    screen = simulate("0 cells mv 3700\n2000 console attach\n2500 end", PARKED).console()
    assert "BMS Status : 1 Ready 12" in screen
    assert re.search(r"Modules: 2 Cells: 12 Strings: 1 Voltage: 44\.\d{3}V Avg Cell Voltage: 3\.\d{3}V",
                     screen)
    assert re.search(r"Module #2 22\.\d\dV( Cell\d: 3\.\d{3}V){6} Neg Term Temp: 2\d\.\dC Pos Term Temp",
                     screen)
    assert "Charge Limit: 0.0A (not_requested)" in screen


def test_the_screen_names_faults_and_shows_no_stale_value(simulate):
    screen = simulate("0 cells mv 3700\n6000 module 2 silent\n8000 console attach\n8500 end").console()
    assert "BMS Status : 5 Error 6" in screen and "Module #2 ?V Cell1: ?V" in screen
    assert "Discharge Limit: 0.0A (module_silent)" in screen
    assert "Fault: module_silent at module 2 (needs a reset)" in screen


@pytest.mark.parametrize("keys", [
    ["sb8 42.5"], ["sb842.5\\r\\n"], ["s\\n", "b\\n", "8\\n", "42.5\\n"],
    [*"sb8", "4", "3", "\\b", "2.5", "\\r"],
    ["s", "\\e[b", "b", "\\e[1;5A", "8 42.5\\r"],
], ids=["no line ending", "one line", "line by line", "by hand", "with arrow keys"])
def test_each_kind_of_terminal_changes_a_setting(simulate, keys):
    text = session(simulate, *keys).console()
    assert text.count("Accepted") == 1 and "8 - discharge_max_a: 42.5\r\n" in text


def test_a_value_typed_by_hand_waits_for_its_return(simulate):
    assert "Accepted" not in session(simulate, "sb8", "4").console()


def test_the_value_after_an_unknown_key_is_not_taken_for_keys(simulate):
    text = session(simulate, "sb", "c 350\\r").console()
    assert "This menu has no key c" in text and "Accepted" not in text and "temperature_max_c [" not in text


@pytest.mark.parametrize("keys, words", [
    ("b1 4600", "cell_overvoltage_mv takes [3000 to 4250, or auto]"),
    ("b1 4.1", "cell_overvoltage_mv takes"),
    ("b9 2900", "cell_undervoltage_mv must be below cell_discharge_mv"),
    ("b2 2450", "cell_undervoltage_mv is past the hard limit of this chemistry"),
    ("b7 100", "capacity_ah can change only while the pack is disconnected"),
    ("R", "the pack is connected"),
])
@pytest.mark.native_only
def test_a_refusal_says_why(simulate, keys, words):
    trace = session(simulate, f"s{keys}\\r", settings={}, start_ms=6000)
    assert f"Refused: {words}" in trace.console() and trace.state() == "running"


def test_every_menu_opens_and_q_leads_back_to_the_screen(simulate):
    text = session(simulate, "s", *(key + "q" for key in "pbaeckid"), "q").console()
    assert len(set(re.findall(r"\n([A-Z][\w ]+) Menu\r", text))) == 9
    assert "BMS Status" in text.rsplit("q - exit menu", 1)[1]


@pytest.mark.parametrize("reader", ["attach", "stall"])
def test_protection_runs_with_a_question_open_or_a_reader_stalled(simulate, reader):
    trace = simulate(typed("sb1") + f"""2500 console {reader}
        2600 console type \\rqlconfig\\r
        7000 cell 4 mv 4600
        7200 end""", LARGE_PACK)
    assert trace.is_on("positive", 7000) and trace.is_open(7100)


@pytest.mark.native_only
def test_a_stalled_reader_loses_nothing(simulate):
    def listing(events):
        text = simulate(typed("sl", "config\\r") + events + "9000 end", PARKED).console()
        return text[text.index("BMS> "):]

    whole = listing("")
    assert listing("2350 console stall\n5000 console attach\n") == whole
    assert "isolation_ratio: 200, default 200 [4 to 1000]" in whole
    assert all(line.endswith("]") for line in whole.splitlines()[1:-1])


def test_a_new_controller_is_configured_and_keeps_its_settings(simulate):
    lines = ["\\r", "sp", "1 tesla\\r", "2 2\\r", "3 12\\r", "5 232\\r", "6 nca\\r", "7 cab300\\r",
             "8 ess\\r"]
    trace = simulate(typed(*lines) + "12000 power cycle\n19000 end", sim={"store": "blank"})
    assert "Not configured: modules must be set" in trace.console()
    assert "not yet stored: mode must be set" in trace.console()
    assert 4400 < trace.on("positive") < 12000 and trace.on("positive", 12100)


def test_several_settings_change_together_or_not_at_all(simulate):
    text = session(simulate, "sl", "set charge_max_a 20 cell_charge_mv 4230\\r",
                   "set charge_max_a 20 colour 1\\r",
                   "c charge_max_a\\r", "set cell_charge_mv=4230 cell_overvoltage_mv=4250\\r",
                   "c cell_charge\\r", "set " + "x" * 130 + "\\r").console()
    assert re.search(r"(?s)must be below.*called \"colour\".*charge_max_a: 30 \(auto\).*Accepted.*"
                     r"cell_charge_mv: 4230,.*Line too long", text)


def test_defaults_need_a_yes_and_keep_the_pack(simulate):
    text = session(simulate, "sb", "f", "y\\r", "f", "yes\\r",
                   settings={**PARKED, "balance_gap_mv": 33}).console()
    before, after = text.split("Accepted")
    assert "balance_gap_mv: 33" in before.split("Nothing changed")[1]
    assert "balance_gap_mv: 15" in after and "capacity_ah: 232" in after


def test_a_fault_is_reset_from_the_menu(simulate):
    trace = simulate(typed("sf", start_ms=9000) + "6000 cell 4 mv 4600\n7000 cell 4 free\n9500 end")
    assert 9000 <= trace.cleared("cell_overvoltage") < 9500


def test_the_output_check_needs_a_yes_while_a_pack_is_connected(simulate, machine):
    trace = simulate(typed("sd3", "\\r", "3", "yes\\r") + "9500 console detach\n12000 end",
                     {**PARKED, "out8": "none"})
    assert "Refused: a pack is connected" in trace.console()
    assert trace.on("positive") >= 2900 and trace.is_on("negative", 9499)
    # USB tells that the terminal has gone, which ends the check. The Nucleo's UART cannot tell.
    goes_on = machine == "nucleo"
    changes = [(line["pin"], line["level"]) for line in trace.select("pin") if line["level"]]
    assert changes == [(f"out{n}", 255) for n in range(1, 6 if goes_on else 5)]
    assert trace.is_on("negative", 9600) == goes_on


def test_the_output_check_runs_at_once_on_a_bench(simulate):
    trace = simulate("0 module 1 silent\n0 module 2 silent\n4000 console type sd3\n4500 end", PARKED)
    assert "Output Check :1" in trace.console() and trace.is_on("positive")


def test_the_debug_options_add_to_the_screen(simulate):
    text = simulate(typed("sd124qq") + "0 input ac_present on\n3000 can 123#BEEF\n4000 end",
                    PARKED).console()
    assert "\n123#BEEF\r" in text and "IN1: OFF IN2: OFF IN3: ON IN4: OFF" in text and "Samples: " in text


def test_a_gauge_goes_to_the_point_being_calibrated(simulate):
    trace = session(simulate, "sl", "set soc_gauge_25 77\\r", "\\r")
    levels = [trace.select("pin", before=at, role="soc_gauge")[-1]["level"] for at in (2200, 2500, 2900)]
    assert levels[1] == 77 and min(levels[0], levels[2]) > 120


@pytest.mark.parametrize("settings, words, current_a",
                         [(PARKED, "Accepted", 0), ({}, "and disconnected", 0.8)])
@pytest.mark.native_only
def test_the_current_sensor_is_zeroed_only_while_disconnected(simulate, settings, words, current_a):
    trace = simulate(typed("scc", start_ms=6000) + "5000 sensor offset a 0.8\n5000 current a 0\n"
                     "11000 probe\n11100 end", settings)
    assert words in trace.console()
    assert trace.report()["current_a"] == pytest.approx(current_a, abs=0.1)


def test_teslabmsbl_commands(simulate):
    commands = ["help", "t", "time 2024-02-30T00:00:00", "t 2024-02-29T23:59:59", "2", "CSV", "nonsense", "t"]
    trace = session(simulate, *(command + "\\r" for command in commands), "reboot\\r", settings=VEHICLE,
                    board="teslabmsbl")
    answers = trace.console().split("BMS> ")[1:]
    assert all(name in answers[0]
               for name in ("config", "set", "reset", "time", "status", "graph", "CSV", "reboot"))
    assert "not set" in answers[1] and "Refused" in answers[2] and "2024-03-01T00:00:00" in answers[7]
    assert len(re.findall(r"\n0[12]\.0[1-6] 3\.\d{3}V #", answers[4])) == 12
    assert len(re.findall(r"\n[12],3\d{3}(,3\.\d{3}){6}(,2\d\.\d){2}\r", answers[5])) == 2
    assert "No command is called" in answers[6] and trace.first(4400, state="init")


@pytest.mark.native_only
def test_random_typing_never_wedges_the_console(simulate):
    chance = random.Random(1)
    keys = [*"spbaeckidlfq0123456789.-%", "\\s", "\\r", "\\e", "\\b", "set\\s", "config\\r"]
    lines = ["".join(chance.choices(keys, k=8)) for _ in range(150)]
    trace = simulate(typed(*lines, step_ms=50) + "20000 console detach\n20100 console attach\n20500 end",
                     PARKED)
    assert "BMS Status" in trace.console(20100)


@pytest.mark.parametrize("ending", ["type 3", pytest.param("detach", marks=pytest.mark.needs_detach)])
def test_every_contactor_lets_go_before_and_after_the_output_check(simulate, ending):
    """OUT1 is the positive contactor. Beside the negative, it would connect the pack with no precharge."""
    trace = simulate(typed("sd3", "yes\\r", start_ms=3000)
                     + f"0 input key on\n4000 console {ending}\n4600 end", PARKED)
    assert trace.is_on("positive", 3299) and trace.is_on("positive", 3999)
    assert trace.on("positive", 3300) - trace.off("negative", 3300) >= 250
    assert trace.on("negative", 4000) - trace.off("positive", 4000) >= 250


def test_a_new_controller_does_not_start_on_part_of_a_line(simulate):
    lines = ["sl", "set modules tesla module_count 2 cells_in_series 12 capacity_ah 232 chemistry nca\\r",
             "set current_sensor cab300 mode ess cell_charge_mv 4230\\r", "set cell_charge_mv 4050\\r"]
    trace = session(simulate, *lines, store="blank")
    assert "not yet stored: cell_charge_mv must be below" in trace.console()
    assert trace.state(2899) == "unconfigured" and trace.on("negative") > 2900


@pytest.mark.needs_detach
def test_keys_that_were_left_waiting_do_not_reach_the_next_session(simulate):
    trace = simulate(typed("sl", "config\\rsd5") + "2330 console detach\n3000 console attach\n4000 end",
                     PARKED)
    assert "BMS Status" in trace.console(3000) and "Menu" not in trace.console(3000)
    assert trace.on("negative") is None
