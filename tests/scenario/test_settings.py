"""Settings as they are changed, stored and lost."""
import functools

import pytest

from tests.support.sim import every, run


def limits_of(trace):
    return trace.limits()[-1]["charge_a"], trace.limits()[-1]["discharge_a"]


def test_a_live_setting_takes_effect_without_opening(simulate):
    trace = simulate("3000 set charge_max_a 12\n4500 end")
    assert trace.select("set")[0]["result"] == "accepted"
    assert limits_of(trace) == (12, 30) and trace.off("positive") is None


@pytest.mark.parametrize("change, words", [
    ("strings 2", "strings"),
    ("precharge_min_ms 500", "disconnected"),
    ("cell_charge_mv 4230", "cell_charge_mv must be below cell_overvoltage_mv"),
    ("discharge_trip_a 4000", "hard limit"),
])
def test_a_refused_change_names_its_reason_and_changes_nothing(simulate, change, words):
    trace = simulate(f"3000 probe\n3000 set {change}\n3000 set charge_max_a 12\n4500 probe\n4500 end")
    assert all(words in line["result"] for line in trace.select("set")) and len(trace.select("set")) == 2
    assert limits_of(trace) == (30, 30) and trace.values("store")[-1]["settings_writes"] == 0


def test_an_unchanged_set_writes_nothing(simulate):
    trace = simulate("1000 set capacity_ah 232\n2500 probe\n2500 end")
    assert trace.select("set")[0]["result"] == "accepted"
    assert trace.values("store")[-1]["settings_writes"] == 0


@pytest.mark.parametrize("store", ["blank", "garbage"])
def test_a_new_controller_stays_open_until_it_is_configured(simulate, store):
    changes = ["modules tesla", "module_count 2", "cells_in_series 12", "capacity_ah 232", "chemistry nca",
               "mode ess", "current_sensor cab300"]
    # A Nucleo first spends three seconds erasing the garbage.
    trace = simulate("".join(f"2000 set {change}\n" for change in changes) + "8000 end", sim={"store": store})
    assert trace.state(2000) == "unconfigured"
    assert trace.faults(2000) & {"unconfigured", "settings_unreadable"}
    assert trace.on("negative") > 2000 and trace.state() == "running" and trace.faults() == set()


@pytest.mark.parametrize("earlier_changes", [0, 3])
def test_a_power_cut_in_any_write_leaves_the_old_set_or_the_new(tmp_path, earlier_changes):
    simulate = functools.partial(run, tmp_path, frames=False)
    start = "".join(f"{3000 + 1000 * n} set trip_delay_ms {600 + n}\n" for n in range(earlier_changes))
    t = 3000 + 1000 * earlier_changes
    change = f"{t} set charge_max_a 11\n{t} set discharge_max_a 22\n"
    whole = simulate(f"{start}{t} probe\n{change}{t + 1000} probe\n{t + 1000} end")
    before, after = (sum(line["store"].values()) for line in whole.select("store"))
    outcomes = []
    for write in range(1, after - before + 1):
        trace = simulate(f"{start}{t} power off in write {write}\n{change}{t + 1000} power on\n"
                         f"{t + 3500} probe\n{t + 3500} end", sim={"seed": write})
        assert trace.first(power=False) is not None and trace.state() == "running"
        outcomes.append(tuple(trace.report()[f"{way}_current_limit_a"] for way in ("charge", "discharge")))
    assert set(outcomes) == {(30, 30), (11, 22)}


def test_a_store_that_has_worn_out_is_reported_and_protection_goes_on(simulate):
    trace = simulate("3000 store fails\n3000 set charge_max_a 12\n5000 cell 1 mv 4400\n5200 end")
    assert "could not store" in trace.select("set")[0]["result"] and "storage_failed" in trace.faults()
    assert 5000 < trace.opened() <= 5100


@pytest.mark.native_only
def test_an_hour_s_use_wears_the_store_slowly(simulate):
    trace = simulate("0 load a 25" + every(3600000, 0, 3600000) + "3600000 end", frames=False)
    store = trace.values("store")[-1]
    assert 0 < store["state_writes"] < 1000 and store["erases"] < 20 and store["settings_writes"] == 0
