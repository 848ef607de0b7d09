"""Each module driver against its model: layouts, readings, balancing and the modules' own faults."""
import pytest

from tests.support import sim


def pack(modules, count, cells, **more):
    return {"modules": modules, "module_count": count, "cells_in_series": cells, **more}


TESLA = pack("tesla", 16, 96)
VW = pack("vw", 8, 96)
OUTLANDER = pack("outlander", 10, 80)
IMIEV = pack("imiev", 12, 88, imiev_balancing="code")
BMW = pack("bmw-i3", 8, 96)
VOLT = pack("volt", 13, 96, temperature_source="external")
TAYCAN = pack("taycan", 28, 168)
KONA = pack("kona", 10, 98)
E208 = pack("e208", 18, 108)
SMARTBMS = pack("123smartbms", 1, 8)
ON_CAN = [VW, OUTLANDER, IMIEV, BMW, VOLT]
BALANCERS = [TESLA, *ON_CAN, TAYCAN, KONA, E208]


def describe(value):
    return "-".join(map(str, value.values())) if isinstance(value, dict) else None


def each(packs):
    return pytest.mark.parametrize("settings", packs, ids=describe)


def closed_ms(settings):
    return 16000 if settings["modules"] == "123smartbms" else 7000


def cell_count(settings):
    return settings["cells_in_series"] * settings.get("strings", 1)


def disturb(folder, settings, events, lasting_ms=4000, built=None):
    """Events are timed from a moment when the pack has closed."""
    start_ms = closed_ms(settings)
    events = [*events, (lasting_ms, "probe"), (lasting_ms, "end")]
    lines = "".join(f"{start_ms + t} {event}\n" for t, event in events)
    trace = sim.run(folder, lines, settings, built, frames=False)
    assert trace.state(start_ms) == "running" and not trace.select("fault", before=start_ms - 1)
    return trace


def never_closes(folder, settings, built, events=""):
    trace = sim.run(folder, f"{events}\n{closed_ms(settings)} end", settings, built, frames=False)
    assert trace.on("positive") is None
    return trace.faults()


@pytest.mark.parametrize("settings, built", [
    *((settings, {}) for settings in [*BALANCERS, SMARTBMS]),
    (pack("tesla", 1, 6), {}),
    (pack("tesla", 62, 186, strings=2), {}),
    (pack("vw", 8, 88), {}),
    (pack("vw", 16, 96, strings=2), {}),
    (pack("vw", 2, 24), {"module_addresses": 0b01000100}),
    (pack("vw", 2, 24, module_sensors=0b1110), {}),
    (pack("vw", 2, 20), {"module_channels": 0b111100111111}),
    (pack("outlander", 2, 12), {"module_addresses": 0b10000000001}),
    (pack("imiev", 3, 12), {}),
    (pack("imiev", 2, 16, imiev_step_mv=10), {}),
    (pack("bmw-i3", 12, 96), {}),
    (pack("bmw-i3", 2, 24, bmw_poll="factory", module_period_ms=24), {"module_addresses": 0b101000000000}),
    (pack("volt", 4, 96, temperature_source="external"), {}),
    (pack("volt", 2, 12, temperature_source="external", current_sensor="none", precharge_check="timer",
          inverter="none"), {}),
    (pack("taycan", 2, 12, chain2_modules=1), {}),
    (pack("kona", 30, 180, strings=2), {}),
    (pack("kona", 28, 280), {"maxim_chip": "max17854"}),
    (pack("e208", 2, 12, module_beta_k=3435), {"maxim_chip": "max17854"}),
    (pack("e208", 2, 12, module_beta_k=3435), {}),
    (pack("123smartbms", 1, 8, smartbms_scale="app"), {}),
], ids=describe)
def test_a_pack_is_found_and_read_to_its_last_cell(tmp_path, settings, built):
    end_ms = closed_ms(settings)
    trace = sim.run(tmp_path, f"0 cells mv 3700\n0 cell 1 mv 3650\n0 cell {cell_count(settings)} mv 3750\n"
                    f"0 temperatures c 30\n0 temperature 1 c -7\n{end_ms} probe\n{end_ms} end",
                    settings, built, frames=False)
    report = trace.report()
    assert trace.faults_ever() <= {"charge_undertemperature", "no_current_sensor"} and trace.is_on("positive")
    assert (report["cell_min_mv"], report["cell_max_mv"]) == pytest.approx((3650, 3750), abs=3)
    assert report["voltage_v"] == pytest.approx(3.7 * settings["cells_in_series"], rel=0.003)
    assert report["temperature_min_c"] == pytest.approx(-7, abs=0.6)
    if "temperature_source" not in settings and settings["module_count"] > 1:
        assert report["temperature_max_c"] == pytest.approx(30, abs=0.6)


def bled(trace, after=0, before=sim.FOREVER):
    return {line["cell"] for line in trace.select("bleeding", after, before, bleeding=True)}


def unlevel(cells):
    return "0 cells mv 3950\n" + "".join(f"0 cell {cell} rest mv 4030\n" for cell in cells)


@pytest.mark.parametrize("low", ["first", "last", "alternate"])
@each([*BALANCERS, pack("vw", 16, 88, strings=2)])
def test_every_cell_position_can_be_bled_and_no_other_is(tmp_path, settings, low):
    count = cell_count(settings)
    high = {"first": range(2, count + 1), "last": range(1, count), "alternate": range(1, count + 1, 3)}[low]
    trace = sim.run(tmp_path, unlevel(high) + "14000 end", settings, frames=False)
    assert bled(trace) == set(high) and not trace.faults_ever()


@each(BALANCERS)
def test_bleeding_outlasts_the_modules_timers_and_stops_when_told(tmp_path, settings):
    trace = sim.run(tmp_path, unlevel([3]) + "50000 set balancing no\n53000 end",
                    {**settings, "balance_burst_s": 60}, frames=False)
    assert trace.bleeding(49000) or bled(trace, 49000, 50000)
    assert not trace.bleeding(51000) and not bled(trace, 51000)


@pytest.mark.parametrize("settings, renewed_ms", [
    (TESLA, 20000), (TAYCAN, 30000), (KONA, 10000),
], ids=describe)
def test_a_stop_while_the_timers_are_being_renewed_misses_no_cell(tmp_path, settings, renewed_ms):
    stop_ms = renewed_ms + 60
    scenario = unlevel(range(2, cell_count(settings) + 1))
    scenario += f"{stop_ms} set balancing no\n{stop_ms + 2000} end"
    trace = sim.run(tmp_path, scenario, {**settings, "balance_burst_s": 60}, frames=False)
    assert trace.bleeding(renewed_ms - 500) and not trace.bleeding(stop_ms + 1500)


@each([TESLA, TAYCAN])
def test_a_switch_that_closed_without_confirming_it_is_opened_too(tmp_path, settings):
    trace = sim.run(tmp_path, unlevel([3]) + "0 monitor 1 unconfirmed on\n6000 set balancing no\n7000 end",
                    settings, frames=False)
    assert trace.bleeding(6000) == {3} and not trace.bleeding(6500)


@pytest.mark.parametrize("settings, within_ms", [
    (TESLA, 30000), (VW, 120500), (BMW, 2200), (VOLT, 400), (TAYCAN, 400), (KONA, 400),
], ids=describe)
def test_bleeding_stops_by_itself_when_the_controller_dies(tmp_path, settings, within_ms):
    trace = sim.run(tmp_path, unlevel([3]) + f"9000 power off\n{10000 + within_ms} end", settings,
                    frames=False)
    assert bled(trace) == {3}
    assert not trace.bleeding(9000 + within_ms) and not bled(trace, 9000 + within_ms)


def test_imiev_modules_are_not_bled_unless_the_unit_is_given(tmp_path):
    assert not bled(sim.run(tmp_path, unlevel([3]) + "9000 end", pack("imiev", 12, 88), frames=False))


@pytest.mark.parametrize("settings, within_ms", [
    (IMIEV, 1500), ({**IMIEV, "balance_burst_s": 1, "module_period_ms": 100}, 6000),
], ids=describe)
def test_an_imiev_target_in_the_wrong_unit_is_stopped_for_good(tmp_path, settings, within_ms):
    trace = sim.run(tmp_path, unlevel([3]) + "30000 end", settings, {"imiev_target": "mv"}, frames=False)
    start_ms = trace.first(bleeding=True)
    assert len(bled(trace)) == 88 and "module_fault" in trace.faults()
    assert not trace.bleeding(start_ms + within_ms) and not bled(trace, start_ms + within_ms)


@pytest.mark.parametrize("resets", [[2], [1, 2], [3, 7]])
@each([TESLA, pack("tesla", 62, 372), VW, BMW, TAYCAN, KONA, E208])
def test_modules_that_reset_come_back_in_their_places_without_a_trip(tmp_path, settings, resets):
    events = [(0, f"module {module} reset") for module in resets] + [(2500, "cell 1 mv 3600")]
    trace = disturb(tmp_path, settings, events)
    assert not trace.faults_ever() and trace.off("positive") is None
    assert trace.report()["cell_min_mv"] == pytest.approx(3600, abs=3)


@each([*BALANCERS, SMARTBMS])
def test_a_cable_that_is_plugged_in_again_needs_only_a_fault_reset(tmp_path, settings):
    back_ms = 5000 + closed_ms(settings)
    trace = disturb(tmp_path, settings, [(0, "monitors unplugged"), (5000, "monitors plugged"),
                                         (back_ms, "reset faults")], back_ms + 4000)
    assert trace.faults_ever() - {"module_frame_missing"} == {"module_silent"}
    assert trace.raised("module_silent") - closed_ms(settings) <= (3600 if settings is SMARTBMS else 1050)
    assert trace.state() == "running" and not trace.faults()


@each([TESLA, BMW, VOLT, TAYCAN, KONA, SMARTBMS])
def test_a_damaged_reply_is_dropped_with_a_passing_warning(tmp_path, settings):
    trace = disturb(tmp_path, settings, [(0, "monitor 1 corrupt 2")], 6000)
    assert trace.faults_ever() == {"module_checksum"} and not trace.faults() and trace.off("positive") is None


@each([TESLA, BMW, TAYCAN, KONA, SMARTBMS])
def test_replies_that_are_all_damaged_trip(tmp_path, settings):
    trace = disturb(tmp_path, settings, [(0, "monitor 1 corrupt 1000000")], 5000)
    assert trace.is_open() and "module_checksum" in trace.faults()
    assert trace.faults() & {"module_silent", "module_frame_missing"}


@pytest.mark.parametrize("event, fault", [
    ("duplicate", "module_duplicate"), ("partial", "module_frame_missing"),
])
@each(ON_CAN)
def test_a_second_sender_or_a_missing_frame_is_named(tmp_path, settings, event, fault):
    trace = disturb(tmp_path, settings, [(0, f"monitor 2 {event} on")], 5000)
    assert trace.is_open() and fault in trace.faults()


@each([BMW, pack("taycan", 2, 12), TAYCAN])
def test_a_module_that_repeats_its_last_readings_is_silent(tmp_path, settings):
    trace = disturb(tmp_path, settings, [(0, "monitor 2 frozen on")], 3000)
    assert trace.is_open() and trace.raised("module_silent") - closed_ms(settings) <= 1050


@each([TESLA, BMW, SMARTBMS])
def test_a_fault_of_the_module_itself_trips(tmp_path, settings):
    trace = disturb(tmp_path, settings, [(0, "monitor 2 fault on")], 6000)
    assert trace.is_open() and "module_fault" in trace.faults()


@pytest.mark.parametrize("modules, cells", [
    ("tesla", 6), ("vw", 12), ("outlander", 8), ("imiev", 8), ("bmw-i3", 12), ("volt", 8), ("taycan", 6),
    ("kona", 12), ("e208", 6),
])
def test_a_module_more_than_configured_prevents_closing(tmp_path, modules, cells):
    settings = pack(modules, 2, 2 * cells, temperature_source="waived")
    built = {"module_count": 3, "cells_in_series": 3 * cells}
    assert "module_count" in never_closes(tmp_path, settings, built)


@each([pack("vw", 8, 88), pack("outlander", 2, 12), pack("bmw-i3", 12, 96), KONA, SMARTBMS])
def test_short_modules_hide_no_extra_cell(tmp_path, settings):
    assert "cell_count" in never_closes(tmp_path, settings, {"cells_in_series": cell_count(settings) + 1})


@each([pack("vw", 8, 88), pack("bmw-i3", 12, 96), KONA])
def test_a_dead_cell_does_not_pass_for_an_unused_channel(tmp_path, settings):
    assert "cell_count" in never_closes(tmp_path, settings, {}, f"0 cell {cell_count(settings)} mv 0")


def test_one_wild_frame_adds_neither_a_cell_nor_a_module(tmp_path):
    trace = disturb(tmp_path, pack("vw", 2, 20),
                    [(0, "can 1B2#00C0A88DEAA88F0A"), (0, "can 1C0#00C0A88DEAA88F0A")])
    assert not trace.faults_ever()


def test_a_thirteenth_vw_cell_is_not_left_unwatched(tmp_path):
    trace = disturb(tmp_path, VW, [(t, "can 1B3#00C0A80000000000") for t in (0, 200, 400)])
    assert trace.is_open() and "cell_count" in trace.faults()


@pytest.mark.parametrize("settings, built, fault", [
    (pack("volt", 13, 96), {}, "temperature_untrusted"),
    (E208, {"maxim_chip": "max17854"}, "temperature_untrusted"),
    (KONA, {"maxim_chip": "other"}, "module_fault"),
], ids=describe)
def test_what_cannot_be_trusted_prevents_closing(tmp_path, settings, built, fault):
    assert fault in never_closes(tmp_path, settings, built)


@each([*BALANCERS, SMARTBMS])
def test_an_open_temperature_sensor_is_a_fault_and_not_a_cold_pack(tmp_path, settings):
    trace = disturb(tmp_path, settings, [(0, "temperature 1 open")], 6000)
    assert trace.faults_ever() == {"temperature_sensor"} and trace.is_open()


def test_the_123smartbms_gives_the_current(tmp_path):
    settings = {**SMARTBMS, "current_sensor": "123smartbms", "precharge_check": "timer"}
    assert disturb(tmp_path, settings, [(0, "current a -10.5")], 5000).report()["current_a"] == -10.5


def test_the_123smartbms_trips_on_an_extreme_that_wanders_from_cell_to_cell(tmp_path):
    events = [event for n in range(1, 5)
              for event in [(1000 * n - 1000, f"cell {n} mv 4400"), (1000 * n, f"cell {n} free")]]
    trace = disturb(tmp_path, {**SMARTBMS, "trip_delay_ms": 10000}, events)
    assert trace.raised("cell_overvoltage") - closed_ms(SMARTBMS) <= 3100


@pytest.mark.parametrize("settings, built, words", [
    (pack("outlander", 13, 104), {}, "module_count cannot be used with this modules"),
    (pack("taycan", 33, 198), {}, "module_count cannot be used with this modules"),
    (pack("vw", 2, 24, module_addresses=7), {}, "module_addresses cannot be used with this module_count"),
    (pack("volt", 1, 8, module_addresses=128), {}, "module_addresses cannot be used with this modules"),
    ({**VOLT, "module_period_ms": 100}, {}, "module_period_ms cannot be used with this modules"),
    (VOLT, {"board": "simpbms-v2"}, "different bit rates"),
    (KONA, {"board": "simpbms-v2"}, "modules needs hardware that this board lacks"),
    ({**SMARTBMS, "module_count": 2, "strings": 2}, {}, "strings cannot be used with this modules"),
], ids=describe)
def test_what_cannot_work_is_refused_with_the_reason(tmp_path, settings, built, words):
    assert words in sim.run(tmp_path, "1 end", settings, built, status=2).stderr
