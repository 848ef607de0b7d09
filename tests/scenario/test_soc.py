"""The state of charge: on real cell data, and in the closed loop."""
import importlib.util

import pytest

from tests.support import sim
from tests.support.paths import ROOT, SIM, reference_file

spec = importlib.util.spec_from_file_location("soc_accuracy", ROOT / "scripts/soc-accuracy.py")
accuracy = importlib.util.module_from_spec(spec)
spec.loader.exec_module(accuracy)

FULL_PERCENT = 95.2  # of the simulated cell, at rest at 4100 mV


@pytest.fixture(params=["la92_10degC", "us06_25degC"])
def rows(request):
    return accuracy.read_log(reference_file(f"captures/soc/{request.param}.csv"))


def error_rmse(rows, offset_a=0.02, capacity_ah=accuracy.REFERENCE_AH):
    return accuracy.rmse(accuracy.errors(accuracy.packgate(SIM), rows, -30, offset_a, capacity_ah))


@pytest.mark.parametrize("offset_a", [0.02, -0.02])
def test_a_wrong_start_and_an_offset_stay_within_the_target(rows, offset_a):
    assert error_rmse(rows, offset_a) <= 1.5


def test_a_start_in_mid_cycle_is_within_four_points_after_fifteen_minutes(rows):
    at, after = accuracy.mid_cycle(accuracy.packgate(SIM), rows)
    assert 0 < at <= after <= 4


def test_neither_the_size_of_the_cell_nor_the_spacing_of_the_rows_matters(rows):
    large = [row._replace(current_a=100 * row.current_a) for row in rows]
    assert error_rmse(large, 2, 100 * accuracy.REFERENCE_AH) == pytest.approx(error_rmse(rows), abs=0.05)

    groups = [rows[i:i + 10] for i in range(0, len(rows) - 9, 10)]
    sparse = [group[-1]._replace(voltage_v=sum(row.voltage_v for row in group) / 10,
                                 current_a=sum(row.current_a for row in group) / 10) for group in groups]
    assert error_rmse(sparse) <= 1.5


def test_a_discharge_is_followed_through_a_power_cut(tmp_path):
    trace = sim.run(tmp_path, """
        0 cells soc 80
        3000 load a 25
        400000 load a 10
        600000 probe
        600001 power off
        601000 power on
        610000 probe
        900000 probe
        900001 end""", {"capacity_ah": 30}, {"sensor_offset_a": 0.1}, frames=False)
    for at in (600000, 610000, 900000):
        true_percent = 100 * trace.probe(at)["soc_percent"] / FULL_PERCENT
        assert trace.report(at)["soc_percent"] == pytest.approx(true_percent, abs=2.5)
    assert trace.report(610000)["soc_percent"] == pytest.approx(trace.report(600000)["soc_percent"], abs=1.5)
    assert trace.report(600000)["discharged_wh"] == pytest.approx(46 * (25 * 397 + 10 * 200) / 3600, rel=0.05)


def test_a_curve_that_falls_is_refused(tmp_path):
    trace = sim.run(tmp_path, "0 end", {"ocv_20_mv": 3700, "ocv_80_mv": 3600}, status=2)
    assert "ocv_80_mv" in trace.stderr
