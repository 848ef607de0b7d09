"""No restart, reset, console key or unusual circuit gets round protection."""
import pytest

from tests.support import link
from tests.support.sim import LARGE_PACK, every

pytestmark = pytest.mark.native_only

OUTPUT_CHECK = "4000 console type sd3\n4500 console type yes\\r\n"


@pytest.mark.parametrize("pack, ohm, link_uf", [({}, 47, 60000), ({}, 180, 6000), (LARGE_PACK, 1000, 1000)])
def test_a_small_precharge_current_still_charges_the_link(simulate, pack, ohm, link_uf):
    trace = simulate("11000 end", pack, {"precharge_ohm": ohm, "link_uf": link_uf})
    pack_v = trace.select("contact", contact="precharge", closed=True)[0]["gap_v"]
    assert trace.select("contact", contact="positive", closed=True)[0]["gap_v"] < 0.06 * pack_v
    assert not trace.faults_ever()


def test_resets_do_not_cut_the_resistors_rest_short(simulate):
    trace = simulate("0 link short" + every(500, 1000, 8000, "reset faults"))
    rested_from_ms = trace.off("precharge")
    assert 5000 <= trace.on("precharge", rested_from_ms) - rested_from_ms < 5500


def test_an_empty_pack_is_not_drained_where_ignored_limits_only_warn(simulate):
    trace = simulate("0 cells mv 2900\n0 current a -20\n25000 end", {"discharge_enforcement": "warn"})
    assert trace.on("positive") and trace.is_open() and "discharge_limit_ignored" in trace.faults()


def test_a_latch_that_turns_hard_is_still_hard_after_a_power_cut(simulate):
    trace = simulate("""1000 input key on
        3000 temperature 1 c 58
        16000 temperature 1 c 70
        17000 temperature 1 free
        18000 power cycle
        19000 input key off
        21000 input key on
        23000 end""", {"mode": "ev"})
    assert trace.on("negative", 4000) is None and "overtemperature" in trace.faults()


@pytest.mark.parametrize("ending", ["remote start", "console type slstart\\r"])
def test_a_stop_and_its_end_outlive_a_power_cut(simulate, ending):
    trace = simulate(f"2000 remote stop\n2500 power cycle\n5000 {ending}\n5500 power cycle\n8000 end")
    assert trace.state(4900) == "stopped" and trace.on("negative", 2500) >= 5000
    assert trace.state() == "running"


def test_a_timed_stop_outlives_a_power_cut_and_still_ends(simulate):
    trace = simulate(link.command(2000, link.STOP, 3, 1) + "2500 power cycle\n8000 end")
    assert 5000 <= trace.on("negative", 2500) <= 6000 and trace.state() == "running"


@pytest.mark.parametrize("event", ["weld positive", "link short"])
def test_the_output_check_closes_nothing_beside_a_weld_or_a_short(simulate, event):
    trace = simulate(f"0 {event}\n{OUTPUT_CHECK}16000 end")
    assert "Refused: clear the fault first" in trace.console()
    assert not trace.select("contact", 2000, closed=True)


def test_the_output_check_is_not_taken_for_a_weld(simulate):
    trace = simulate(OUTPUT_CHECK + "16000 end", {"mode": "ev", "in4": "positive_aux"})
    assert trace.select("contact", contact="positive", closed=True) and not trace.faults_ever()


@pytest.mark.parametrize("cell_mv", [4600, 4300, 2000])
def test_one_cell_far_from_the_rest_does_not_move_the_state_of_charge(simulate, cell_mv):
    trace = simulate(f"5000 cell 4 mv {cell_mv}\n65000 cell 4 free" + every(20000, 4000, 84000), frames=False)
    percents = [report["soc_percent"] for report in trace.values("report")]
    assert len(percents) == 5 and max(percents) - min(percents) < 0.5
