"""Precharge, welds, coil drive and the shunt trip."""
import pytest

from tests.support.sim import LARGE_PACK

EV = {"mode": "ev"}
AUX = {"in2": "positive_aux", "in3": "negative_aux"}
LINK = {"link_voltage": "analogue", "link_divider": 20}
LINK_ONLY = {**LINK, "current_sensor": "none"}


def precharge_ms(trace):
    """How long the resistor was in circuit altogether."""
    starts = [line["t_ms"] for line in trace.select("output", output="precharge", on=True)]
    return sum(trace.off("precharge", t) - t for t in starts)


@pytest.mark.parametrize("settings", [{}, LARGE_PACK, LINK_ONLY], ids=["12s", "96s", "by_link_voltage"])
def test_the_positive_closes_last_and_onto_a_charged_link(simulate, settings):
    trace = simulate("3000 probe\n3000 end", settings)
    assert trace.on("negative") <= trace.on("precharge", trace.on("negative")) < trace.on("positive")
    assert trace.off("precharge", trace.on("positive")) > trace.first(contact="positive", closed=True)
    [closing] = trace.select("contact", contact="positive", closed=True)
    assert closing["gap_v"] <= 0.05 * trace.probe()["voltage_v"]
    assert trace.states()[-2:] == ["precharge", "running"]


@pytest.mark.parametrize("settings", [{}, LINK_ONLY], ids=["by_current", "by_link_voltage"])
def test_a_large_link_is_given_the_time_that_it_needs(simulate, settings):
    trace = simulate("7000 end", settings, {"precharge_ohm": 15, "link_uf": 80000})
    [closing] = trace.select("contact", contact="positive", closed=True)
    assert closing["t_ms"] > 3 * 15 * 80 and closing["gap_v"] <= 0.06 * 44.4


@pytest.mark.parametrize("settings", [{}, LARGE_PACK, LINK], ids=["12s", "96s", "with_link_voltage"])
def test_a_short_is_named_and_never_closed_onto_or_tried_again(simulate, settings):
    trace = simulate("0 link short\n9000 end", settings)
    assert trace.on("positive") is None and trace.is_open()
    assert trace.faults() == {"precharge_short"}
    assert precharge_ms(trace) <= 1200


@pytest.mark.parametrize("event", ["link open", "jam precharge", "jam negative"])
@pytest.mark.parametrize("settings", [{}, LINK], ids=["by_current", "with_link_voltage"])
def test_an_open_path_is_told_from_a_short(simulate, settings, event):
    trace = simulate(f"0 {event}\n3000 end", settings)
    assert trace.on("positive") is None and trace.faults() == {"precharge_open"}


@pytest.mark.parametrize("event", ["jam precharge", "jam negative", "link open"])
def test_a_path_that_breaks_in_mid_precharge_is_not_taken_for_a_charged_link(simulate, event):
    started_ms = simulate("1500 end").first(contact="precharge", closed=True)
    trace = simulate(f"{started_ms + 100} {event}\n3000 end")
    assert trace.on("positive") is None and "precharge_open" in trace.faults()


@pytest.mark.parametrize("retries", [0, 2])
def test_retries_are_limited_and_the_resistor_rests_between_them(simulate, retries):
    trace = simulate("0 link open\n10000 end", {"precharge_retries": retries, "precharge_pause_s": 1})
    starts = [line["t_ms"] for line in trace.select("output", output="negative", on=True)]
    assert len(starts) == retries + 1
    assert all(later - trace.off("negative", earlier) >= 1000 for earlier, later in zip(starts, starts[1:]))
    assert trace.state() == "fault"


def test_a_retry_closes_once_the_path_is_whole(simulate):
    trace = simulate("0 link open\n2000 link normal\n6000 end", {"precharge_pause_s": 1})
    assert trace.raised("precharge_open") < trace.on("positive") and trace.state() == "running"


def test_a_link_that_charges_too_slowly_times_out(simulate):
    trace = simulate("4000 end", {"precharge_timeout_ms": 2000}, {"precharge_ohm": 10, "link_uf": 100000})
    assert trace.on("positive") is None and "precharge_timeout" in trace.faults()


def test_with_nothing_to_verify_it_precharge_is_refused_unless_the_timer_is_chosen(simulate):
    refused = simulate("4000 end", {"current_sensor": "none"})
    assert refused.on("positive") is None and refused.cause("discharge") == "precharge_unverifiable"
    timed = simulate("4000 end",
                     {"current_sensor": "none", "precharge_check": "timer", "precharge_min_ms": 1500})
    assert timed.on("positive") - timed.on("precharge") >= 1500


@pytest.mark.parametrize("settings", [{}, LARGE_PACK, LINK_ONLY, AUX], ids=["12s", "96s", "link", "aux"])
def test_a_positive_that_is_welded_from_the_start_is_found(simulate, settings):
    trace = simulate("0 weld positive\n4000 end", settings)
    assert trace.on("positive") is None and trace.is_open() and "contactor_welded" in trace.faults()


@pytest.mark.parametrize("settings, load", [(AUX, 0), ({**LINK_ONLY, "link_discharge_s": 2}, 0), ({}, -10)],
                         ids=["by_aux", "by_link_voltage", "by_current"])
def test_a_weld_is_found_on_opening_and_is_latched(simulate, settings, load):
    trace = simulate(f"""
        0 input key on
        2500 current a {load}
        3000 weld positive
        3000 input key off
        6000 repair positive
        6000 current free
        6500 input key on
        8500 end""", {**EV, "unload_ms": 500, **settings})
    assert 3000 < trace.raised("contactor_welded") < 6000
    assert trace.on("negative", 3000) is None and "contactor_welded" in trace.faults()


def test_a_weld_is_remembered_across_a_power_cut(simulate):
    trace = simulate("0 weld positive\n2500 repair positive\n3000 power cycle\n6000 end")
    assert trace.on("negative", 3000) is None and "contactor_welded" in trace.faults()


def test_a_welded_negative_is_found_by_its_auxiliary_contact(simulate):
    trace = simulate("0 weld negative\n3000 end", AUX)
    assert trace.on("positive") is None and "contactor_welded" in trace.faults()


def test_a_welded_precharge_relay_is_found(simulate):
    trace = simulate("0 weld precharge\n3000 end")
    assert trace.on("positive") is None and "contactor_welded" in trace.faults()


def test_a_current_past_the_open_contactors_is_a_weld(simulate):
    trace = simulate("1000 current a -15 bypass\n4000 end", EV)
    assert "contactor_welded" in trace.faults()


@pytest.mark.parametrize("settings", [AUX, LINK], ids=["by_aux", "by_link_voltage"])
def test_a_contactor_that_drops_out_is_noticed(simulate, settings):
    trace = simulate("3000 jam positive\n4500 end", settings)
    assert trace.is_open() and "contactor_not_closed" in trace.faults()


@pytest.mark.parametrize("settings", [{}, AUX, {**LINK, "link_discharge_s": 2}],
                         ids=["current", "aux", "link"])
def test_sound_contactors_are_never_accused(simulate, settings):
    trace = simulate("""
        0 input key on
        2500 load a 25
        3500 input key off
        4000 input key on
        8000 end""", {**EV, **settings})
    assert trace.faults_ever() == set() and trace.state() == "drive" and trace.off("positive") > 3500


def test_coils_pull_in_at_full_duty_and_hold_at_less(simulate):
    trace = simulate("3500 end", {"contactor_hold_level": 80, "contactor_pull_in_ms": 300})
    pull, hold = trace.select("pin", pin="out6")
    assert (pull["role"], pull["level"], hold["level"]) == ("positive", 255, 80)
    assert 300 <= hold["t_ms"] - pull["t_ms"] <= 320
    assert trace.opened() is None


def test_a_shunt_trip_fires_at_a_fault_and_not_at_power_up(simulate):
    trace = simulate("2000 load a 20\n2900 probe\n3000 cell 2 mv 4400\n3500 probe\n3500 end",
                     {"disconnect": "shunt_trip"})
    assert trace.probe(2900)["current_a"] < -15
    assert 3000 < trace.on("trip") <= 3100 and trace.probe()["current_a"] == 0
    assert not trace.is_on("charge_enable") and not trace.is_on("discharge_enable")


def test_a_breaker_that_fails_to_trip_is_reported(simulate):
    trace = simulate("2000 current a -20\n2000 weld breaker\n3000 cell 2 mv 4400\n6000 end",
                     {"disconnect": "shunt_trip"})
    assert "contactor_welded" in trace.faults()
