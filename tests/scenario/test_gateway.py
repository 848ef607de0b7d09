"""Mode gateway: each command on 0x598, and the frames as a receiver written for the original reads them."""
import struct

import pytest

from tests.support.sim import SMALL_PACK, every

NUCLEO = {"board": "nucleo-f446"}
TAYCAN = {**SMALL_PACK, "modules": "taycan", "module_count": 5, "chain2_modules": 3, "cells_in_series": 30,
          "chemistry": "nmc", "mode": "gateway", "current_sensor": "none"}
KONA = {**TAYCAN, "modules": "kona", "cells_in_series": 60}
E208 = {**TAYCAN, "modules": "e208"}
TESLA = {**TAYCAN, "modules": "tesla", "module_count": 2, "chain2_modules": None, "cells_in_series": 12}
STARTED = {**TAYCAN, "gateway_autostart": "yes"}
INIT, RUNNING, ERROR, OFF = 1, 3, 5, 7


def modules(trace, after, before=float("inf"), port=None):
    """Each header, with what followed it. Ports and modules count from 1, as the commands do."""
    found = []
    for line in trace.select("can", after, before):
        can_id, data = line["can"].split("#")
        data = bytes.fromhex(data)
        if port not in (None, line.get("port", 1)):
            continue
        if can_id == "600":
            found.append({"t_ms": line["t_ms"], "at": (data[1] % 16 + 1, data[0] % 16 + 1), "ids": [],
                          "count": data[0] // 16, "status": data[1] // 16, "allowed": data[7] >= 0x80,
                          "mv": struct.unpack(">H", data[2:4])[0] * 2.44148, "cells": []})
        elif found and "601" <= can_id <= "605":
            found[-1]["ids"].append(can_id)
            if can_id <= "603":
                found[-1]["cells"] += [raw * 0.15258789 for raw in struct.unpack(">4H", data) if raw]
            else:
                found[-1][can_id] = data
    return found[:-1]


def ports(trace, at):
    """Each port's status and count, just before then."""
    return {m["at"][0]: (m["status"], m["count"]) for m in modules(trace, at - 120, at)}


@pytest.mark.parametrize("pack, cells", [(TAYCAN, 6), (KONA, 12), (E208, 6)], ids=["taycan", "kona", "e208"])
def test_ports_are_counted_started_and_stopped_from_either_can_port(simulate, pack, cells):
    trace = simulate(f"""0 cells mv 3700
        0 cell {2 * cells + 1} mv 3750
        300 can1 598#020102
        300 can2 598#020203
        500 can1 598#010101
        500 can2 598#010201
        2500 can 598#010100
        2800 power cycle
        3200 end""", pack, NUCLEO)
    assert ports(trace, 290) == {1: (OFF, 1)}
    assert ports(trace, 490) == {1: (OFF, 2), 2: (OFF, 3)} and not trace.frames(0x601, before=500)
    assert ports(trace, 2490) == {1: (RUNNING, 2), 2: (RUNNING, 3)} and not trace.faults(2490)
    assert ERROR not in {m["status"] for m in modules(trace, 0)}
    for module in modules(trace, 2000, 2490):
        first_mv = 3750 if module["at"] == (2, 1) else 3700
        assert module["ids"] == ["601", "602", "603", "604", "605"]
        assert module["cells"] == pytest.approx([first_mv] + [3700] * (cells - 1), abs=5)
        assert module["mv"] == pytest.approx(sum(module["cells"]), rel=0.01)
    assert {m["604"][0] for m in modules(trace, 2000, 2490) if m["at"] == (1, 1)} == {1, 2, 3, 4, 5}
    assert ports(trace, 2790) == {1: (OFF, 2), 2: (RUNNING, 3)}
    assert ports(trace, 3200) == {1: (OFF, 1)}


def test_other_modules_are_behind_the_same_commands(simulate):
    trace = simulate("0 cells mv 3700\n500 can 598#020102\n500 can 598#010101\n1000 end", TESLA, NUCLEO)
    assert ports(trace, 490) == {1: (OFF, 1)} and ports(trace, 1000) == {1: (RUNNING, 2)}
    assert modules(trace, 900)[0]["cells"] == pytest.approx([3700] * 6, abs=5)


def test_a_port_with_too_few_modules_says_how_many_it_found(simulate):
    trace = simulate("100 can 598#020104\n100 can 598#010101\n1500 end", TAYCAN, NUCLEO)
    assert ports(trace, 1500) == {1: (ERROR, 2)}


def test_a_silent_module_sends_no_values(simulate):
    trace = simulate("1000 module 5 silent\n2500 end", STARTED, NUCLEO)
    lost = [m for m in modules(trace, 2300) if m["at"] == (2, 3)]
    assert ports(trace, 990)[2] == (RUNNING, 3) and ports(trace, 2500)[1] == (RUNNING, 2)
    assert ports(trace, 2500)[2][0] == ERROR and not any(m["cells"] for m in lost)


def test_thirty_modules_go_out_every_50_ms(simulate):
    pack = {**STARTED, "module_count": 30, "chain2_modules": None, "cells_in_series": 180}
    trace = simulate("2500 end", pack, NUCLEO)
    running = [m["at"] for m in modules(trace, 1500) if m["status"] == RUNNING and len(m["ids"]) == 5]
    assert len(set(running)) == 30 and min(map(running.count, set(running))) >= 19


def test_thresholds_and_temperatures(simulate):
    trace = simulate("0 cell 2 mv 4400\n0 cell 3 mv 2600\n0 temperature 1 c -8\n1000 end", STARTED, NUCLEO)
    first = [m for m in modules(trace, 500) if m["at"] == (1, 1)]
    assert first[-1]["605"][4:6] == bytes([0b100, 0b010])
    assert next(m["604"] for m in first if m["604"][0] == 5)[1] == 256 - 8


@pytest.mark.parametrize("speed, kbps", [(0, 250), (1, 500), (2, 800)])
def test_the_data_move_to_the_other_port_at_its_speed(simulate, speed, kbps):
    pack = {**STARTED, "module_count": 12, "chain2_modules": 0, "cells_in_series": 72}
    trace = simulate(f"600 can 598#05020{speed}\n1000 can2 598#050101\n1300 end", pack, NUCLEO)
    assert not modules(trace, 0, 600, port=2) and not modules(trace, 620, 1000, port=1)
    assert not modules(trace, 1060, port=2) and modules(trace, 1060, port=1)
    moved = modules(trace, 700, 990, port=2)
    start = [m["at"] for m in moved].index((1, 1))
    assert 111 < (moved[start + 11]["t_ms"] - moved[start]["t_ms"]) * kbps / 66 < 145  # bits a frame


def test_a_bus_with_a_sensor_is_left_alone(simulate):
    trace = simulate("300 can 598#050200\n3500 end",
                     {**STARTED, "current_sensor": "cab300", "current_port": "can2"}, NUCLEO)
    assert modules(trace, 3000, port=1) and not modules(trace, 0, port=2) and not trace.faults_ever()


def test_sink_outputs_and_the_io_frame(simulate):
    trace = simulate("200 can 598#1005\n200 input key on\n400 can2 598#10FA\n600 power cycle\n800 end",
                     {**TAYCAN, "in2": "key"}, NUCLEO)
    for at, on in ((190, []), (390, [1, 3]), (590, [2]), (800, [])):
        assert [n for n in (1, 2, 3) if trace.is_on(f"sink{n}", at)] == on
    assert [trace.frames(0x599, before=at)[-1][1][:3].hex() for at in (190, 390, 590)] == [
        "010000", "010205", "010202"]


def test_bleeding_needs_permission_and_waits_for_the_activation(simulate):
    trace = simulate("""0 cells mv 4000
        600 can 598#2101010101
        900 can 598#20010100
        900 can 598#20020102
        1000 can 598#2101050100
        1000 can 598#2102200000
        1300 can 598#2101020201
        1800 can 598#20010001
        2100 can 598#2102000001
        2400 end""", STARTED, NUCLEO)
    assert trace.bleeding(1299) == set() and not trace.select("bleeding", before=1299)
    assert trace.bleeding(1790) == {1, 3, 8, 24}
    assert trace.bleeding(2090) == {8, 24} and trace.bleeding(2400) == {8}
    seen = modules(trace, 1500, 1790)
    assert {m["at"] for m in seen if m["allowed"]} == {(1, 1), (1, 2), (2, 2)}
    assert {m["604"][1] for m in seen if m["at"] == (1, 1) and m["604"][0] == 4} == {0b101}
    assert {m["status"] for m in modules(trace, 600)} == {RUNNING}


def test_a_sixth_byte_reaches_cells_9_to_12(simulate):
    trace = simulate("0 cells mv 4000\n1500 can 598#20010100\n1500 can 598#210181010108\n"
                     "1500 can 598#2101010201FFFFFF\n2000 end", {**KONA, "gateway_autostart": "yes"}, NUCLEO)
    assert trace.bleeding(2000) == {1, 8, 12, 13}


@pytest.mark.native_only
@pytest.mark.parametrize("pack", [TAYCAN, KONA, E208, TESLA], ids=lambda pack: pack["modules"])
def test_bleeding_lasts_two_minutes_from_the_last_command(simulate, pack):
    trace = simulate("""0 cells mv 4000
        2000 can 598#20010100
        2000 can 598#2101010001
        12000 can 598#2101010101
        13000 can 598#2101020200
        134000 can 598#2102000001
        135000 end""", {**pack, "gateway_autostart": "yes"}, NUCLEO, frames=False)
    ends = [line["t_ms"] for line in trace.select("bleeding", 121900, bleeding=False)]
    assert len(trace.bleeding(121900)) == 2 and trace.bleeding(131900) == {1}
    assert ends[-1] == pytest.approx(132000, abs=300) and not trace.select("bleeding", 132400)


@pytest.mark.parametrize("event, left", [
    ("temperature 1 c 58", {7, 8}), ("cell 1 mv 2900", {2, 7, 8}), ("can 598#010100", set())])
def test_bleeding_ends_where_it_would_do_harm(simulate, event, left):
    trace = simulate(f"0 cells mv 4000\n600 can 598#20010100\n600 can 598#2101030001\n1000 {event}\n1600 end",
                     STARTED, NUCLEO)
    assert trace.bleeding(990) == {1, 2, 7, 8} and trace.bleeding(1600) == left


def test_commands_out_of_range_do_nothing(simulate):
    rubbish = ["", "01", "0101", "010102", "010300", "020100", "020110", "050300", "050203", "10", "200101",
               "20010110", "21013F00", "21013F1001", "3F0101"]
    trace = simulate("".join(f"600 can 598#{data}\n" for data in rubbish) + "900 end", STARTED, NUCLEO)
    assert ports(trace, 900) == {1: (RUNNING, 2), 2: (RUNNING, 3)} and not trace.select("bleeding")
    assert not modules(trace, 0, port=2) and not any(m["allowed"] for m in modules(trace, 0))


@pytest.mark.parametrize("pack", [TAYCAN, KONA, E208], ids=lambda pack: pack["modules"])
@pytest.mark.parametrize("mode", ["ev", "ess"])
def test_in_other_modes_the_commands_cannot_override_protection(simulate, pack, mode):
    commands = ["010100", "020101", "050200", "1007", "20010100", "21013F0001"]
    trace = simulate(
        "0 cells mv 3700\n700 input key on\n" + "".join(every(1000, 3000, 4000, f"can 598#{data}")
                                                        for data in commands) +
        "3500 cell 2 mv 4600\n4300 end",
        {**pack, "mode": mode, "current_sensor": "cab300", "out9": "sink1"}, NUCLEO)
    assert trace.is_on("positive", 3490) and trace.raised("cell_overvoltage") < 3700 and trace.is_open()
    assert not trace.on("sink1") and not trace.select("bleeding", cell=1) and not modules(trace, 0, port=2)
