"""Each mistake that the emulator promises to catch, made on purpose."""
import pytest

from tests.support import sim
from tests.support.images import EVCC_PACK, FLASH_CONFIG, hex_record, hex_text, our_image, tiny_program

CAN_FREEZE, CAN_RUN = "CAN0_MCR 0x70020009", "CAN0_MCR 0x60020009"
FLASH_GO = "FTFL_FSTAT 0x80"
ANALOGUE = {"current_sensor": "analogue_single", "current_low_mv_per_a": 40}

# Writes to registers while the real image runs, and the error that must follow.
MISTAKES = {
    "gated clock": (["SIM_SCGC4 0xF0140830"], "UART2_", "while its clock is gated"),
    "unmuxed serial pin": (["PORTD_PCR3 0"], "UART2_D (0x4006C007)", "PTD3 has mux 0, and needs mux 3"),
    "unmuxed input": (["PORTB_PCR1 0"], "PTB_PDIR (0x400FF050)", "PTB1 has mux 0"),
    "unmuxed output": (["PORTC_PCR6 0", "PTC_PTOR 0x40"], "PTC_PTOR", "PTC6 has mux 0"),
    "unmuxed PWM": (["PORTC_PCR1 0", "FTM0_C0V 100"], "FTM0_C0V", "PTC1 has mux 0, and needs mux 4"),
    "unmuxed CAN": ([CAN_FREEZE, "PORTA_PCR12 0", CAN_RUN], "CAN0_MCR", "PTA12 has mux 0"),
    "digital ADC pin": (["PORTC_PCR0 0x100"], "ADC0_SC1A", "PTC0 has mux 1"),
    "driven input": (["PTB_PDDR 2"], "PORTB_PCR1", "IN1 is driven"),
    "baud rate": (["UART2_BDL 4"], "UART2_BDL", "480000 baud"),
    "bit rate": ([CAN_FREEZE, "CAN0_CTRL1 0x02690006", CAN_RUN], "CAN0_CTRL1", "333333 bit/s is not a usual"),
    "sample point": ([CAN_FREEZE, "CAN0_CTRL1 0x01570003", CAN_RUN], "CAN0_CTRL1", "sampled outside"),
    "timing while running": (["CAN0_CTRL1 0x03690006"], "CAN0_CTRL1", "outside freeze mode"),
    "late watchdog": (["SysTick_CSR 0"], "WDOG_REFRESH", "not fed for 250 ms"),
    "watchdog key": (["WDOG_REFRESH 0x1234"], "WDOG_REFRESH", "wrong key"),
    "locked watchdog": (["WDOG_TOVALL 5000"], "WDOG_TOVALL", "locked"),
    "flash too fast": (["SIM_CLKDIV1 0x01000000"], "SIM_CLKDIV1", "cannot run at"),
    "ADC too fast": (["ADC0_CFG1 0x0C", "ADC0_SC1A 5"], "ADC0_CFG1", "36000000 Hz"),
    "USB clock": (["SIM_CLKDIV2 0"], "USB0_CONTROL", "48 MHz"),
    "second partition": (["FTFL_FCCOB0 0x80", FLASH_GO], "FTFL_FCCOB0", "already partitioned"),
    "erase from flash": (["FTFL_FCCOB0 9", "FTFL_FCCOB1 2", "FTFL_FCCOB2 0", "FTFL_FCCOB3 0", FLASH_GO],
                         "code ran from the flash", ""),
    "program twice": (["FTFL_FCCOB0 6", "FTFL_FCCOB1 0", "FTFL_FCCOB2 0x80", "FTFL_FCCOB3 0", FLASH_GO],
                      "FTFL_FCCOB1", "without being erased"),
    "unmodelled function": (["UART2_C1 0x02"], "UART2_C1", "not modelled"),
}


def error_after(tmp_path, writes, settings, board="simpbms-v2", until_ms=800):
    scenario = "".join(f"500 chip write {write}\n" for write in writes) + f"{until_ms} end"
    trace = sim.run(tmp_path, scenario, settings, frames=False, image=our_image(board), status=1)
    (error,) = trace.select("error")
    assert error["t_ms"] >= 500 and error["error"] in trace.stderr
    return error["error"]


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_named(tmp_path, name):
    writes, place, words = MISTAKES[name]
    error = error_after(tmp_path, writes, {"mode": "ev", **ANALOGUE})
    assert error.startswith(place) and words in error


@pytest.mark.parametrize("writes, words", [
    (["PORTC_PCR7 0x100"], "water sensor 1 floats"),
    (["PTD_PSOR 1", "PTD_PDDR 0x81"], "DC-DC relay is driven high"),
    (["PORTC_PCR5 0", "SPI0_PUSHR 1"], "PTC5 has mux 0"),
])
def test_a_mistake_on_teslabmsbl_is_named(tmp_path, writes, words):
    assert words in error_after(tmp_path, writes, EVCC_PACK, "teslabmsbl")


def refusal(tmp_path, text, status):
    our_image()
    path = tmp_path / "image.hex"
    path.write_text(text)
    return sim.run(tmp_path, "50 end", image=path, status=status).stderr


LOAD_FROM_LITERAL = (0x4801, 0x6800, 0xE7FE, 0)  # ldr r0, [pc, #4]; ldr r0, [r0]; b .


@pytest.mark.parametrize("program, words", [
    ((*LOAD_FROM_LITERAL, 0xA000, 0x4006), "unknown register 0x4006A000 read"),
    ((*LOAD_FROM_LITERAL, 0x0000, 0x3000), "bus fault: 0x30000000 cannot be read"),
    ((0x2000, 0x6000), "bus fault: 0x00000000 cannot be written"),
    ((0xDE00,), "the processor faulted"),
    ((0xE7FE,), "WDOG_UNLOCK (0x4005200E): not unlocked"),
])
def test_a_wild_program_is_stopped(tmp_path, program, words):
    assert words in refusal(tmp_path, hex_text(tiny_program(*program)), 1)


GOOD = hex_text(tiny_program(0xE7FE))


@pytest.mark.parametrize("text, words", [
    ("", "holds no data"),
    ("\x7fELF", "image.hex:1: not Intel HEX"),
    (GOOD.replace("20110400", "20110500", 1), "image.hex:1: the record's checksum is wrong"),
    (GOOD.replace("20110400", "2011040", 1), "image.hex:1: the record has the wrong length"),
    (GOOD.removesuffix(hex_record(1)), "cut short"),
    (hex_record(0, 0, b"\1") + GOOD, "image.hex:2: the record contradicts an earlier one"),
    (hex_record(4, 0, b"\x60\0") + GOOD, "is not for a Teensy 3.2"),
    (hex_text(tiny_program(0, flash_config=b"\xff" * 16)), "would lock the chip"),
    (hex_text(tiny_program(0, flash_config=bytes(12) + FLASH_CONFIG[12:])), "write-protects"),
], ids=lambda value: value[:24])
def test_a_bad_file_is_refused(tmp_path, text, words):
    assert words in refusal(tmp_path, text, 2)


def test_a_file_from_windows_loads(tmp_path):
    assert "not unlocked" in refusal(tmp_path, "\ufeff" + GOOD.lower().replace("\n", "\r\n") + "\r\n", 1)
