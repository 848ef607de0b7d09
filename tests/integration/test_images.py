"""The daemon with ARM images on the emulated Teensy: ours, and the one that SimpBMS ships."""
import pytest

from tests.support.daemon import pack_section
from tests.support.ini import settings_section
from tests.support.images import our_image
from tests.support.simpbms import image as simpbms_image


def test_it_configures_a_new_teensy_and_publishes_its_cells(daemon, sim, broker):
    sim.start(arguments=["--image", our_image()], virgin_chip="yes")
    sim.do("cell 8 mv 3712")
    daemon.start(pack_section(sim), settings_section(charge_max_a=20), broker.section)
    mqtt = broker.subscribe()
    mqtt.wait_state(state="running", product="simpbms-v2", charge_current_limit_a=20, faults=[])
    mqtt.wait("modules", lambda modules: [module["cells_mv"] for module in modules] ==
              [[3700] * 6, [3700, 3712, 3700, 3700, 3700, 3700]])
    daemon.wait_log("settings applied: modules from unset to tesla")


def test_it_reads_simpbms(daemon, sim):
    sim.start({"mode": "ev"}, arguments=["--image", simpbms_image()])
    sim.do("console attach", "cell 8 mv 3750", "temperatures c 21")
    daemon.start(pack_section(sim))
    # SimpBMS's defaults for 12 cells. It cuts readings down where we would round them.
    state = daemon.wait_state(
        online=True, charge_voltage_limit_v=pytest.approx(49.2, abs=0.11), charge_current_limit_a=30,
        discharge_voltage_limit_v=pytest.approx(38.4, abs=0.11), voltage_v=pytest.approx(44.45, abs=0.02),
        cell_min_mv=pytest.approx(3700, abs=1), cell_max_mv=pytest.approx(3750, abs=1),
        temperature_c=pytest.approx(21, abs=0.2), soc_percent=pytest.approx(58, abs=1))
    assert state["alarms"] == []
