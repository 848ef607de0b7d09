"""The firmware's registers and the emulator's, each against Freescale's description of the MK20."""
import re

import pytest

from tests.support import sim
from tests.support.images import our_image
from tests.support.paths import ROOT, reference_file
from tests.support.svd import Description

HEADERS = "".join((ROOT / "firmware/mcu" / name).read_text()
                  for name in ("cortex-m/cpu.h", "mk20/registers.h"))
DEFINES = re.findall(r"^#define (\w+)(\(.*?\))? +(.*)$", HEADERS, re.MULTILINE)
UNITS = {"PORT": "ABCDE", "PT": "ABCDE", "UART": "012"}
GATE_NAMES = {"LPTMR0": "LPTIMER", "CAN0": "FLEXCAN0", "USB0": "USBOTG"}


@pytest.fixture(scope="module")
def svd():
    return Description(reference_file("hardware/MK20D7.svd.gz"))


def instances(svd, macro):
    """(unit, n, register) for each register that a macro stands for."""
    kind, name = macro.split("_", 1)
    for unit, letter in enumerate(UNITS.get(kind, [""])):
        full = f"{kind}{letter}_{name}"
        if full in svd.registers:
            yield unit, 0, svd.registers[full]
            continue
        members = [register for key, register in svd.registers.items()
                   if register.family == full or re.fullmatch(full + r"\d+", key)]
        yield from ((unit, n, register) for n, register in enumerate(members))


def register_macros():
    return {name: match.groups() for name, _, body in DEFINES
            if (match := re.fullmatch(r"REG(\d+)\((.*)\)", body))}


def test_the_firmware_s_addresses_and_widths(svd):
    assert len(register_macros()) > 100
    for macro, (bits, expression) in register_macros().items():
        found = list(instances(svd, macro))
        assert found, macro
        for unit, n, register in found:
            address = eval(expression, {"unit": unit, "n": n})
            assert (address, int(bits)) == (register.address, register.bits), macro


def test_the_firmware_s_bits(svd):
    registers = sorted(register_macros(), key=len, reverse=True)
    fields = {name: match for name, _, body in DEFINES
              if (match := re.fullmatch(r"BIT\((\d+)\)|\(\(x\) << (\d+)\)", body))}
    assert len(fields) > 100
    for name, match in fields.items():
        macro = next(macro for macro in registers if name.startswith(macro + "_"))
        lowest, width = next(instances(svd, macro))[2].fields[name[len(macro) + 1:]]
        assert (int(match[1] or match[2]), bool(match[1])) == (lowest, width == 1), name


def test_the_firmware_s_interrupt_numbers(svd):
    ours = {name[4:]: int(body) for name, _, body in DEFINES if name.startswith("IRQ_")}
    assert len(ours) >= 6 and ours == {name: svd.interrupts[name] for name in ours}


def test_the_emulator_s_registers_and_clock_gates(svd, tmp_path):
    rows = sim.run(tmp_path, "0 chip registers\n0 end", image=our_image()).select("register")
    by_address = {register.address: register for register in svd.registers.values()}
    assert len(rows) > 600
    for row in rows:
        name, register = row["register"], svd.registers[row["register"]]
        assert (row["address"], row["bits"]) == (register.address, register.bits), name
        # The message buffers are RAM, which the emulator fills with what a careless driver would trip over.
        if not name.startswith("CAN0_CS"):
            assert (row["reset"] ^ register.reset) & register.reset_mask == 0, name
        if row["gate_address"]:
            part = name.split("_")[0]
            assert by_address[row["gate_address"]].fields[GATE_NAMES.get(part, part)] == (row["gate_bit"], 1)
