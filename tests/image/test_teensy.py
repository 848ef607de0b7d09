"""What only the real image has: start-up, resets, USB, the chip's memories and its budgets."""
import shutil
import subprocess

import pytest

from tests.bench.teensy import CHANGE_MS, END_MS, largest_pack_run
from tests.support import link, sim
from tests.support.images import FLASH_CONFIG, our_image
from tests.support.paths import BUILD, ROOT

POWER_ON, BROWN_OUT, WATCHDOG, CRASH = range(4)
STACK_BYTES = 4096
SETUP = ("console type slset modules tesla module_count 2 cells_in_series 12 capacity_ah 232 chemistry nca "
         "current_sensor cab300 mode ess\\r")
SIMPBMS_VERSION = b"\x14"


def run(tmp_path, scenario, settings=None, **keys):
    return sim.run(tmp_path, scenario, settings, keys, image=our_image())


def objcopy():
    return shutil.which("arm-none-eabi-objcopy") or pytest.skip("no ARM toolchain")


@pytest.mark.parametrize("board", ["simpbms-v2", "teslabmsbl"])
def test_the_flash_configuration_field(tmp_path, board):
    subprocess.run([objcopy(), "-I", "ihex", "-O", "binary", our_image(board), tmp_path / "bin"], check=True)
    assert (tmp_path / "bin").read_bytes()[0x400:0x410] == FLASH_CONFIG


def test_the_build_refuses_another_field(tmp_path):
    our_image()
    result = subprocess.run([ROOT / "firmware/mcu/make-hex.py", objcopy(),
                             BUILD / "firmware/mcu/bootloader-simpbms-v2.elf",
                             BUILD / "packgate-simpbms-v2.elf",
                             tmp_path / "out.hex", "0", "0x4000", "ff" * 16], capture_output=True, text=True)
    assert result.returncode == 1 and "flash configuration field" in result.stderr
    assert not list(tmp_path.iterdir())


def test_the_outputs_are_held_low_before_the_clocks_start(tmp_path):
    writes = run(tmp_path, "0 chip log on\n5 end").select("write")
    names = [line["write"] for line in writes]
    early = {line["write"]: line["value"] for line in writes[:names.index("OSC_CR")]}
    assert names[0] == "WDOG_UNLOCK" and not any(name.endswith("PSOR") for name in early)
    assert (early["PTC_PDDR"], early["PTD_PDDR"]) == (0xC6, 0xF0)
    for pin in ("C_PCR1", "C_PCR2", "C_PCR6", "C_PCR7", "D_PCR4", "D_PCR5", "D_PCR6", "D_PCR7"):
        assert early["PORT" + pin] & 0x700 == 0x100


@pytest.mark.parametrize("event, within_ms, cause", [
    ("chip fault", 1, CRASH), ("chip hang", 250, WATCHDOG), ("power dip", 0, BROWN_OUT),
    ("power cycle", 0, POWER_ON)])
def test_an_upset_switches_the_outputs_off_and_is_reported(tmp_path, event, within_ms, cause):
    trace = run(tmp_path, f"2500 {event}\n4000 end")
    assert trace.is_on("positive", 2499)
    for role in ("positive", "negative", "charge_enable", "discharge_enable"):
        assert 2500 <= trace.off(role) <= 2500 + within_ms
    assert link.page(trace, link.PAGE_IDENTITY, "IBB")[2] == cause
    assert ("unexpected_reset" in trace.faults()) == (cause != POWER_ON)


def test_teensy_loader_s_request(tmp_path):
    trace = run(tmp_path, "0 input key on\n2000 usb baud 134\n2500 usb baud 115200\n2500 input key off\n"
                          "4000 usb baud 134\n5000 end", {"mode": "ev"})
    assert trace.select("usb")[0]["usb"] == "16c0:0483"
    assert trace.is_on("positive", 2499), "refused while the pack is connected"
    assert 4000 < trace.first(chip="teensy_loader") < 4500 and len(trace.select("chip")) == 1
    assert not trace.is_on("soc_gauge")


def test_a_long_paste_reaches_the_console_whole(tmp_path):
    lines = "".join(f"set charge_max_a {amps}\\r" for amps in range(11, 31))
    trace = run(tmp_path, f"100 console type sl{lines}\n1500 console type config charge_max_a\\r\n1700 end")
    assert all(f"set charge_max_a {amps}\r\n" in trace.console() for amps in range(11, 31))
    assert "\ncharge_max_a: 30, " in trace.console(1500)


@pytest.mark.parametrize("chip", ["virgin", "from SimpBMS"])
def test_settings_outlive_the_power(tmp_path, chip):
    (tmp_path / "eeprom").write_bytes(SIMPBMS_VERSION + bytes(range(255)) + b"\xff" * 744 + b"\x32")
    keys = {"virgin_chip": "yes"} if chip == "virgin" else {"eeprom_file": tmp_path / "eeprom"}
    trace = run(tmp_path, f"0 chip log on\n200 chip log off\n300 {SETUP}\n2000 power cycle\n4000 end", **keys)
    partitions = trace.select("write", write="FTFL_FCCOB0", value=0x80)
    assert len(partitions) == (chip == "virgin")
    assert trace.state(299) == "unconfigured" and trace.is_open(299)
    assert trace.state() == "running"


def test_bus_off_ends_by_itself_and_frames_keep_their_order(tmp_path):
    def order(trace):
        ids = [line["can"][:3] for line in trace.select("can", 3000) if line["can"][:2] in ("35", "37")]
        return ids[ids.index("351"):][:20]
    scenario = "500 can1 broken\n1500 can1 repaired\n6000 end"
    trace = run(tmp_path, scenario, {"current_sensor": "none"})
    assert not trace.select("can", 501, 1499) and trace.select("can", 1500, 1510)
    assert order(trace) == order(sim.run(tmp_path, scenario, {"current_sensor": "none"}))


def test_the_largest_pack_fits_the_cycle_and_the_stack(tmp_path):
    trace = largest_pack_run(tmp_path)
    changing, *steady = [trace.values("cpu", t, t)[0] for t in (CHANGE_MS + 300, CHANGE_MS, END_MS)]
    cycle = changing["clock_hz"] / 100
    assert trace.is_on("positive", 4999) and trace.is_open()
    assert trace.select("set")[0]["result"] == "accepted"
    assert max(cpu["worst_10ms_instructions"] for cpu in steady) < 0.2 * cycle
    assert changing["worst_10ms_instructions"] < 0.25 * cycle
    assert 1000 < steady[-1]["stack_bytes"] < STACK_BYTES * 3 / 4
    assert steady[-1]["serial_overruns"] == steady[-1]["can_overruns"] == 0
    assert "module_checksum" not in trace.faults_ever()
