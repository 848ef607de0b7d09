"""What only the Nucleo's image does, and the Extended Module's work on it."""
import pytest

from tests.support.images import our_image
from tests.support.sim import LARGE_PACK, run

NUCLEO = {"board": "nucleo-f446"}


def on_nucleo(folder, scenario, settings=None, **options):
    return run(folder, scenario, settings, NUCLEO, image=our_image("nucleo-f446"), **options)


@pytest.mark.parametrize("event, within_ms, fault", [
    ("chip fault", 1, None), ("chip hang", 251, "watchdog_reset"), ("chip write PWR_CSR 4", 2, None)])
def test_a_crash_a_hang_and_a_low_supply_switch_everything_off(tmp_path, event, within_ms, fault):
    trace = on_nucleo(tmp_path, f"0 cells mv 3700\n2500 {event}\n3000 end", frames=False)
    assert trace.is_on("positive", 2499) and trace.is_open(2500 + within_ms)
    assert [line["chip"] for line in trace.select("chip")] == [fault or "reset"]


def test_frames_resume_after_bus_off_on_either_port(tmp_path):
    trace = on_nucleo(tmp_path, "500 can1 broken\n500 can2 broken\n900 can1 repaired\n900 can2 repaired\n"
                      "2500 end", {"inverter_port": "can2"})
    assert not trace.select("can", 502, 899)
    assert trace.frames(0x600, 1500, port=1) and trace.frames(0x351, 1500, port=2)


@pytest.mark.parametrize("date, weekday", [("2028-02-29", 2), ("2099-12-31", 4)])
def test_the_calendar_outlives_the_power(tmp_path, date, weekday):
    relay = {"relay1": "time", "relay1_days": weekday, "relay1_on": 7.5, "relay1_off": 9}
    trace = on_nucleo(tmp_path, f"200 console type sltime {date}T07:29:56\\r\n2600 power cycle\n6500 end",
                      {"mode": "ev", **relay}, frames=False)
    assert 4200 <= trace.on("relay1") <= 6300  # it keeps whole seconds


def test_a_full_sector_is_erased_with_the_pack_open_and_the_watchdog_fed(tmp_path):
    trace = on_nucleo(tmp_path, "0 store events garbage\n0 store state garbage\n0 power cycle\n"
                      "6000 probe\n6001 end", frames=False)
    assert trace.values("store")[-1]["erases"] >= 2 and trace.is_on("positive") and not trace.select("chip")


@pytest.mark.parametrize("operation", [1, 2, 5])
def test_a_power_cut_in_an_erase_or_a_write_loses_no_setting(tmp_path, operation):
    trace = on_nucleo(tmp_path, f"0 store state garbage\n0 power cycle\n0 power off in write {operation}\n"
                      "1000 power on\n7000 end", frames=False)
    assert trace.on("negative") > 1000 and trace.is_on("positive") and not trace.faults()


@pytest.mark.parametrize("writes, words", [
    ("FLASH_CR 0x202", "written while it is locked"),
    ("FLASH_KEYR 1", "a wrong or needless key"),
    ("FLASH_KEYR 0x45670123,FLASH_KEYR 0xCDEF89AB,FLASH_CR 0x10202", "without first choosing one sector"),
    ("FLASH_KEYR 0x45670123,FLASH_KEYR 0xCDEF89AB,FLASH_CR 0x20A,FLASH_CR 0x1020A", "ran from the flash"),
    ("RCC_CFGR 2", "runs too fast"),
    ("CAN1_BTR 0", "outside initialisation"),
    ("CAN2_MCR 1", "its clock is gated"),
    ("GPIOC_AFRH 0", "given to a peripheral that does not drive it"),
    ("GPIOA_MODER 0", "the ST-LINK's pins"),
    ("DMA1_S5NDTR 1", "while the stream runs"),
    ("IWDG_RLR 4000", "written while it is locked"),
])
def test_the_emulated_chip_refuses_what_the_real_one_would(tmp_path, writes, words):
    scenario = "".join(f"200 chip write {write}\n" for write in writes.split(",")) + "210 end"
    assert words in on_nucleo(tmp_path, scenario, status=1).stderr


def test_a_123smartbms_drives_relays_gauges_and_the_eight_frames(simulate):
    settings = {"modules": "123smartbms", "module_count": 1, "cells_in_series": 4, "mode": "ev",
                "current_sensor": "123smartbms", "extmodule_port": "can2", "extmodule_base_id": "0x500",
                "relay1": "cell_max_v", "relay1_on": 3.8, "relay1_off": 3.75,
                "soc_gauge_0": 20, "soc_gauge_100": 255, "relay4": "logic", "relay4_if1": "external"}
    trace = simulate("0 cells mv 3900\n9000 input external on\n10500 probe\n10501 end", settings, NUCLEO)
    assert trace.is_on("relay1") and trace.on("relay4") == pytest.approx(9020, abs=25)
    level = trace.select("pin", role="soc_gauge")[-1]["level"]
    assert level == pytest.approx(20 + 2.35 * trace.report()["soc_percent"], abs=3)
    assert all(trace.frames(0x500 + offset, 9000, port=2) for offset in range(8))
    assert int.from_bytes(trace.frames(0x500)[-1][1][:2], "big") == 156


def test_isolation_is_measured_through_the_analogue_pins(simulate):
    settings = {**LARGE_PACK, "isolation_monitor": "yes", "isolation_settle_s": 1}
    trace = simulate("0 cells mv 3700\n0 leak negative kohm 150\n9500 probe\n9501 end",
                     settings, {**NUCLEO, "isolation_capacitance_nf": 100}, frames=False)
    assert trace.report()["isolation_kohm"] == pytest.approx(150, rel=0.05)


def test_an_output_check_that_nobody_ends_stops_after_four_minutes(tmp_path):
    trace = run(tmp_path, "0 module 1 silent\n0 module 2 silent\n4000 console type sd3\n270000 end",
                {"mode": "ev"}, NUCLEO, frames=False)
    switched_on = [line["t_ms"] for line in trace.select("pin") if line["level"]]
    assert switched_on[-1] == pytest.approx(242000, abs=200) and trace.is_open()
