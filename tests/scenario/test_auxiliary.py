"""The isolation monitor, and relays and gauges on real outputs."""
import pytest

from tests.support.sim import LARGE_PACK, run

MONITORED = {**LARGE_PACK, "isolation_monitor": "yes"}  # 355 V: a warning below 177 kohm, a fault below 35
ISOLATION_FAULTS = {"isolation_low", "isolation_fault", "isolation_sensor"}


def monitored(simulate, scenario, **settings):
    return simulate("0 cells mv 3700\n" + scenario, {**MONITORED, **settings}, {"board": "nucleo-f446"},
                    frames=False)


@pytest.mark.native_only
@pytest.mark.parametrize("leaks, kohm, faults", [
    ({"positive": 600}, 600, set()),
    pytest.param({"negative": 150}, 150, {"isolation_low"}, marks=pytest.mark.always_on_image),
    ({"middle": 100}, 100, {"isolation_low"}),
    ({"positive": 50, "negative": 50}, 25, {"isolation_low", "isolation_fault"}),
    ({"positive": 0.001}, 0, {"isolation_low", "isolation_fault"}),
])
def test_a_leak_is_measured_wherever_it_is(simulate, leaks, kohm, faults):
    events = "".join(f"0 leak {place} kohm {value}\n" for place, value in leaks.items())
    trace = monitored(simulate, events + "22000 probe\n22100 end")
    assert trace.report()["isolation_kohm"] == pytest.approx(kohm, rel=0.03, abs=1)
    assert trace.faults_ever() & ISOLATION_FAULTS == faults


@pytest.mark.native_only
def test_the_resistors_for_a_48_v_pack(simulate):
    trace = monitored(simulate, "0 leak positive kohm 15\n22000 probe\n22100 end", module_count=2,
                      cells_in_series=12, isolation_divider_kohm=200, isolation_test_kohm=47,
                      isolation_ratio=20)
    assert trace.report()["isolation_kohm"] == 15 and trace.faults() & ISOLATION_FAULTS == {"isolation_low"}


@pytest.mark.native_only
@pytest.mark.parametrize("start_ms", [20000, 23500, 27000])
def test_a_new_leak_opens_the_pack_and_nothing_else_does(simulate, start_ms):
    trace = monitored(simulate, f"10000 current a -25\n19000 probe\n{start_ms} leak negative kohm 20\n"
                      f"{start_ms + 25000} end")
    assert trace.report()["isolation_kohm"] > 5000 and not trace.faults(start_ms) & ISOLATION_FAULTS
    assert trace.raised("isolation_fault") - start_ms <= 21000 and trace.is_open()
    assert "isolation_sensor" not in trace.faults_ever()


@pytest.mark.native_only
@pytest.mark.parametrize("damage", ["switch positive open", "switch negative open", "divider negative open"])
def test_a_broken_circuit_says_so_and_gives_no_value(simulate, damage):
    trace = monitored(simulate, f"20000 isolation {damage}\n50000 probe\n50100 end")
    assert trace.faults() & ISOLATION_FAULTS == {"isolation_sensor"}
    assert trace.report()["isolation_kohm"] is None and trace.is_on("positive")


@pytest.mark.parametrize("board, words", [
    ("simpbms-v2", "isolation_monitor needs hardware that this board lacks"),
    ("nucleo-f446", "isolation_ratio does not work at this pack's voltage"),
])
def test_a_monitor_that_cannot_work_is_refused(tmp_path, board, words):
    assert words in run(tmp_path, "100 end", {"isolation_monitor": "yes"}, {"board": board}, status=2).stderr


@pytest.mark.native_only
def test_a_spare_output_is_the_inverted_charger_relay(simulate):
    relay = {"out7": "relay1", "relay1": "soc_percent", "relay1_on": 80, "relay1_off": 50,
             "relay1_invert": "yes"}
    levels = [65, 45, 75, 85, 55]
    scenario = "".join(f"{n * 10000} cells soc {soc}\n{n * 10000 + 1000} reset soc\n"
                       for n, soc in enumerate(levels))
    trace = simulate(scenario + "50000 end", {"mode": "ev", **relay}, frames=False)
    assert [trace.is_on("relay1", n * 10000 + 9000) for n in range(5)] == [False, True, True, False, False]


def test_a_timed_relay_waits_for_the_clock(simulate):
    relay = {"out7": "relay1", "relay1": "time", "relay1_days": 67, "relay1_on": 7.5, "relay1_off": 9}
    trace = simulate("2000 console type sltime 2025-01-11T07:29:58\\r\n5000 end",
                     {"mode": "ev", **relay})
    assert trace.on("relay1") == pytest.approx(4000, abs=200)


def test_a_water_sensor_works_on_any_board(simulate):
    trace = simulate("0 cells mv 3700\n6000 input water1 on\n11000 end", {"in3": "water1"})
    assert trace.is_on("positive", 7900) and trace.raised("water1") and trace.is_open()
