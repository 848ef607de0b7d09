"""The controller's end of the link, and what it sends unasked."""
import json
import struct
import subprocess

import pytest

from tests.support import link
from tests.support.link import command, result
from tests.support.paths import PACKGATECTL
from tests.support.sim import LARGE_PACK, run

START = "0 cells mv 3700\n"
OVERVOLTAGE_MV, CHARGE_MV, CHARGE_MAX, PRECHARGE_MIN = 20, 21, 50, 71
OK = (link.ACCEPTED, 0, 0)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return link.settings_read(run(tmp_path_factory.mktemp("read"), command(10, link.READ) + "600 end"), 0)


def writes(trace, at=float("inf")):
    return trace.values("store", before=at)[-1]


def test_an_unconfigured_controller_says_why_and_stores_nothing(simulate):
    trace = simulate(START + "1500 probe\n1500 end", sim={"store": "garbage"})
    assert trace.is_open() and trace.faults() == {"unconfigured"}
    assert trace.frames(0x59A)[0][1] == bytes([1, 0, 0, 0, 0, 0, 0, 0])
    assert link.page(trace, link.PAGE_STATE, "BB") == (1, 0)
    assert link.page(trace, link.PAGE_REFUSAL, "BH") == (link.REQUIRED, 1)
    assert not trace.frames(0x351) and not trace.frames(0x600)
    assert not any(count for name, count in writes(trace).items() if name != "t_ms")


def test_a_change_holds_at_once_and_after_a_power_cut(simulate, stored):
    trace = simulate(START + link.transaction(2000, stored, {CHARGE_MAX: 12000, CHARGE_MV: 4000})
                     + "4000 power cycle\n" + command(5000, link.READ, tag=2) + "6500 end")
    assert result(trace, 1) == OK
    assert trace.off("positive") >= 4000
    assert trace.limits(before=3900)[-1]["charge_a"] == trace.limits()[-1]["charge_a"] == 12
    assert link.settings_read(trace, 2) == {**stored, CHARGE_MAX: 12000, CHARGE_MV: 4000}


@pytest.mark.parametrize("changes, refusal", [
    ({CHARGE_MV: 4210}, (link.NOT_BELOW, CHARGE_MV, OVERVOLTAGE_MV)),
    ({PRECHARGE_MIN: 2000}, (link.CONNECTED, PRECHARGE_MIN, 0)),
    ({CHARGE_MV: 9000}, (link.DAMAGED, 0, 0)),
    ({60000: 1}, (link.DAMAGED, 0, 0)),
])
def test_a_refused_transaction_changes_nothing(tmp_path, stored, changes, refusal):
    trace = run(tmp_path, START + link.transaction(2000, stored, {CHARGE_MAX: 12000, **changes})
                + command(2200, link.READ, tag=2) + "3200 probe\n3200 end")
    assert result(trace, 1) == refusal
    assert link.settings_read(trace, 2) == stored
    assert trace.limits()[-1]["charge_a"] == 30 and writes(trace)["settings_writes"] == 0


def test_a_lost_stage_a_missing_begin_and_another_version_are_refused(tmp_path, stored):
    lines = link.transaction(2000, stored, {CHARGE_MAX: 12000, CHARGE_MV: 4000}).splitlines(keepends=True)
    trace = run(tmp_path, START + command(100, link.COMMIT, 0, link.checksum(stored), tag=2)
                + command(200, link.BEGIN, 2, tag=3) + command(300, 0x5F, tag=4)
                + "".join(lines[:2] + lines[3:]) + "2200 end")
    assert [result(trace, tag)[0] for tag in (1, 2, 3, 4)] == [link.DAMAGED, link.DAMAGED, 0xFF, 0xFF]


def test_an_unchanged_set_writes_nothing(tmp_path, stored):
    trace = run(tmp_path, START + link.transaction(2000, stored, {CHARGE_MV: stored[CHARGE_MV]})
                + "3000 probe\n3000 end")
    assert result(trace, 1) == OK and writes(trace)["settings_writes"] == 0


def test_a_worn_out_memory_is_the_answer_and_a_warning(tmp_path, stored):
    trace = run(tmp_path, START + "1900 store fails\n" + link.transaction(2000, stored, {CHARGE_MAX: 12000})
                + "9000 end")
    assert result(trace, 1)[0] == link.STORAGE_FAILED
    assert trace.raised("storage_failed") and trace.is_on("positive")


def test_a_request_only_tightens_and_expires(simulate):
    trace = simulate(START + command(2000, link.CHARGE_MAX, 2, 5000)
                     + command(2000, link.DISCHARGE_MAX, 0, 90000)
                     + command(2000, link.SOC_CEILING, 0, 20000, tag=1) + "7000 end",
                     {"limit_rise_s": 1})
    assert trace.limits(before=3900)[-1]["charge_a"] == 5 and trace.cause("charge", 3900) == "remote"
    assert trace.limits()[-1]["charge_a"] == 30
    assert max(limit["discharge_a"] for limit in trace.limits()) == 30
    assert result(trace, 1)[0] == link.OUT_OF_RANGE


def test_a_restart_needs_the_unique_id_and_a_disconnected_pack(tmp_path):
    unique_id, board, _ = link.page(run(tmp_path, "100 end"), link.PAGE_IDENTITY, "IBB")
    trace = run(tmp_path, START + command(2000, link.RESTART, 1, unique_id, tag=1)
                + command(2100, link.STOP, 0, 1)
                + command(5000, link.RESTART, 1, unique_id + 1, tag=2)
                + command(5100, link.RESTART, 1, unique_id, tag=3) + "6500 end")
    assert board == 1
    assert [result(trace, tag)[0] for tag in (1, 2, 3)] == [link.CONNECTED, link.OUT_OF_RANGE, link.ACCEPTED]
    assert link.page(trace, link.PAGE_BOOT, "H", before=5000) == (1,)
    assert link.page(trace, link.PAGE_BOOT, "H") == (2,)
    assert link.page(trace, link.PAGE_IDENTITY, "IBB")[2] == 4


def test_a_fault_goes_out_at_once_behind_its_place(simulate):
    trace = simulate(START + "2000 cell 10 mv 4600\n2200 end")
    tripped_ms = trace.off("positive")
    sent_ms = next(t for t, data in trace.frames(0x59A) if data[0] & 1 << 3)
    assert sent_ms - tripped_ms <= 10
    assert bytes([4, 3, 1, 4, 2, 0, 0, 0]) in [data for _, data in trace.frames(0x59B, before=sent_ms)]


@pytest.mark.parametrize("frame", ["598#4300000000000000", "598#4400000000000000", "7FF#00"])
def test_a_flood_does_not_delay_a_trip(simulate, frame):
    trace = simulate(START + f"1900 can1 flood {frame}\n2000 cell 4 mv 4600\n2200 end", LARGE_PACK)
    assert 2000 < trace.off("positive") <= 2100


@pytest.mark.parametrize("percent, kbps", [(2, 500), (10, 500), (10, 125)])
def test_module_frames_keep_to_their_share_and_order(tmp_path, percent, kbps):
    settings = {"module_count": 62, "cells_in_series": 372, "telemetry_load_percent": percent,
                "can1_kbps": kbps, "current_sensor": "none", "precharge_check": "timer", "inverter": "none"}
    trace = run(tmp_path, START + "12000 end", settings)
    sent = [line["can"] for line in trace.select("can", 2000) if line["can"].startswith("60")]
    share = len(sent) * 135 / (10 * kbps * 1000)
    assert 0.9 * percent / 100 < share <= 1.02 * percent / 100
    order = "".join(frame[2] for frame in sent)
    assert order in "012345" * (len(sent) // 6 + 2)
    assert len({frame[4:6] + frame[7] for frame in sent if frame.startswith("600")}) == 62


def test_a_silent_module_is_not_sent_as_running(simulate):
    trace = simulate(START + "2000 module 2 silent\n4000 end")
    headers = [(t, data[1] >> 4) for t, data in trace.frames(0x600) if data[0] & 15 == 1]
    assert {status for t, status in headers if 1000 < t < 2000} == {3}
    assert {status for t, status in headers if t > 3500} == {5}


def test_with_telemetry_off_only_commands_are_answered(tmp_path):
    trace = run(tmp_path, START + command(2000, link.RESET_FAULTS, tag=1) + "2100 end",
                {"telemetry_port": "off"})
    assert result(trace, 1) == OK
    assert not any(trace.frames(can_id) for can_id in (0x599, 0x59A, 0x59B, 0x600))


def test_frame_309_enables_and_lapses(tmp_path):
    trace = run(tmp_path, START + "2000 can 309#01\n10000 end", {"ess_start": "enable"})
    assert 2000 < trace.first(state="precharge") <= 2020 and 6990 <= trace.off("positive") < 10000


def test_a_key_counts_after_two_cycles_and_a_spike_does_not(simulate):
    trace = simulate(START + "495 input key on\n503 input key off\n1000 input key on\n1100 end",
                     {"mode": "ev"})
    assert 1010 <= trace.first(state="precharge") <= 1020


def find_trip(trace, tags):
    events = [link.event_words(trace, tag) for tag in tags if link.replies(trace, link.EVENT_WORD, tag)]
    assert [sequence for sequence, _ in events] == list(range(1, len(events) + 1))
    return next(data for _, data in events if data[0] == 3)


def test_a_trip_and_its_readings_outlive_a_power_cut(simulate):
    asks = "".join(command(9000 + 150 * after, link.EVENT, 0, after, tag=after + 1) for after in range(10))
    trace = simulate(START + command(100, link.CLOCK, 60, 1800000000) + "2500 current a -20\n"
                     "7040 cell 4 mv 4600\n7400 power cycle\n7400 cell 4 free\n7400 current free\n"
                     + asks + "10600 end")
    trip = find_trip(trace, range(1, 11))
    assert struct.unpack_from("<BBHIII", trip) == (3, 3, 0x104, 1, 7, 1800000006)
    samples = list(struct.iter_unpack("<Hhiiihhhhhh", trip[20:]))
    assert len(samples) == 11 and 4500 <= (samples[-1][0] - samples[0][0]) % 65536 <= 5000
    assert all(abs(sample[3] + 20000) < 500 and sample[6] < 3800 for sample in samples[2:-1])
    assert samples[-1][6] == 4600
    assert trace.faults() == {"cell_overvoltage"} and trace.on("precharge", 7400) is None


@pytest.mark.parametrize("board", ["simpbms-v2", "nucleo-f446"])
def test_the_state_of_charge_outlives_a_power_cut(tmp_path, board):
    """On the flat part of LFP's curve, where the voltage cannot bring it back."""
    trace = run(tmp_path, "0 cells soc 99\n3000 load a 25\n400000 probe\n400000 load a 0\n"
                "400010 power cycle\n403000 probe\n403000 end", {"chemistry": "lfp", "capacity_ah": 25},
                {"board": board}, frames=False)
    before, after = trace.report(400000)["soc_percent"], trace.report()["soc_percent"]
    assert before < 92 and abs(after - before) <= 1.1


def test_a_chattering_state_cannot_wear_the_memory_out(tmp_path):
    keys = "".join(f"{1000 + 200 * i} input key {'on' if i % 2 else 'off'}\n" for i in range(1500))
    trace = run(tmp_path, START + keys + "301000 probe\n301000 end", {"mode": "ev", "precharge_pause_s": 1},
                frames=False)
    assert len(trace.states()) > 200
    assert writes(trace)["events_writes"] <= 110 * 8


def test_the_weakest_cell_reaches_a_decoded_log(tmp_path):
    loads = "".join(f"{5000 + 10000 * i} load a {28 * (i % 2)}\n" for i in range(16))
    trace = run(tmp_path, START + "0 cell 9 resistance mohm 3\n" + loads + "180000 end")
    log = "".join(f"({line['t_ms'] / 1000:.6f}) can0 {line['can']}\n" for line in trace.select("can"))
    decoded = json.loads(subprocess.run([PACKGATECTL, "decode", "--json", "-"], input=log, text=True,
                                        capture_output=True, check=True).stdout)
    assert (decoded["state"], decoded["faults"], decoded["weakest_cell_id"]) == ("running", [], "2.3")
    assert decoded["modules"][1]["resistances_mohm"][2] == pytest.approx(3, rel=0.1)
    assert decoded["modules"][0]["resistances_mohm"][2] < 1
    assert decoded["discharged_kwh"] > 0 and decoded["time_to_go_s"] > 0


def test_a_clock_set_at_the_console_is_recorded(tmp_path):
    asks = "".join(command(1000 + 150 * after, link.EVENT, 0, after, tag=after + 1) for after in range(2))
    trace = run(tmp_path, START + "100 console type sltime 2027-01-15T08:00:00\\r\n" + asks + "1500 end")
    kind, utc_s = struct.unpack_from("<B11xI", link.event_words(trace, 2)[1])
    assert (kind, utc_s) == (7, 1800000000)


def test_a_stop_that_was_made_longer_outlives_a_power_cut(tmp_path):
    trace = run(tmp_path, START + command(2000, link.STOP, 2, 1) + command(3000, link.STOP, 8, 1)
                + "3500 power cycle\n14000 end", frames=False)
    assert 11000 <= trace.on("negative", 2000) <= 12000
