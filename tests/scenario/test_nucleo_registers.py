"""The Nucleo's firmware and its emulated chip, against ST's descriptions of the STM32F446."""
import os
import re
from xml.etree import ElementTree

import pytest

from tests.scenario.test_nucleo import on_nucleo
from tests.support.paths import ROOT

# Where ST's reference manual says otherwise than its SVD file.
MANUAL_RESETS = {"RCC_AHB1ENR": 0, "CAN1_BTR": 0x01230000, "CAN2_BTR": 0x01230000}
UNITS = {"GPIO": "GPIOA", "DMA": "DMA1", "USART": "USART1", "SPI": "SPI1", "TIM": "TIM3", "CAN": "CAN1"}


def description(variable):
    if not os.environ.get(variable):
        pytest.skip(f"{variable} does not name ST's file")
    return ElementTree.parse(os.environ[variable]).getroot()


@pytest.fixture(scope="module")
def svd():
    """Base addresses, interrupts, and each register's address, reset value and fields."""
    parts = {part.findtext("name"): part for part in description("PACKGATE_STM32_SVD").iter("peripheral")}
    bases = {name: int(part.findtext("baseAddress"), 16) for name, part in parts.items()}
    irqs = {irq.findtext("name"): int(irq.findtext("value"))
            for part in parts.values() for irq in part.iter("interrupt")}
    registers = {
        f"{name}_{register.findtext('name')}": (
            bases[name] + int(register.findtext("addressOffset"), 16),
            int(register.findtext("resetValue"), 16),
            {field.findtext("name"): int(field.findtext("bitOffset")) for field in register.iter("field")})
        for name, part in parts.items() for register in parts[part.get("derivedFrom", name)].iter("register")}
    return bases, irqs, registers


def test_every_definition_of_the_firmware(svd):
    bases, irqs, registers = svd
    lines = re.findall(r"#define (\w+)\S* (.+)", (ROOT / "firmware/mcu/stm32f4/registers.h").read_text())
    assert len(lines) > 150
    for name, text in lines:
        number = int(re.findall(r"0x[0-9A-F]+|\b\d+", text)[-1], 0)
        kind, _, rest = name.partition("_")
        unit_name = f"{UNITS.get(kind, kind)}_{rest}"
        if kind == "IRQ":
            assert irqs[rest] == number, name
        elif rest == "BASE":
            assert bases[kind] == number, name
        elif text.startswith("REG32"):
            assert registers[unit_name][0] == number + (bases[UNITS[kind]] if kind in UNITS else 0), name
        else:
            register, _, field = unit_name.rpartition("_")
            fields = registers[register][2]
            assert fields.get(field, fields.get(field + "0")) == number, name  # some are listed bit by bit


def test_every_register_of_the_emulator(svd, tmp_path):
    registers = svd[2]
    modelled = [line for line in on_nucleo(tmp_path, "0 chip registers\n1 end").select("register")
                if line["address"] < 0xE0000000]
    assert len(modelled) > 250
    for line in modelled:
        name = line["register"]
        address, reset, _ = registers[name]
        assert line["address"] == address, name
        if not re.fullmatch(r"CAN1_F\d+R\d", name):  # RAM, with no value after a reset
            assert line["reset"] == MANUAL_RESETS.get(name, reset), name
        if line["gate_address"]:
            gates = next(fields for at, _, fields in registers.values() if at == line["gate_address"])
            assert gates[name.replace("C_ADC", "ADC1").split("_")[0] + "EN"] == line["gate_bit"], name


TIMERS = {"PC6": "TIM3_CH1", "PC7": "TIM3_CH2", "PC8": "TIM3_CH3", "PC9": "TIM3_CH4", "PB6": "TIM4_CH1"}
ALWAYS = {**TIMERS, "PA2": "USART2_TX", "PA3": "USART2_RX", "PB8": "CAN1_RX", "PB9": "CAN1_TX"}


@pytest.mark.parametrize("settings, signals", [
    ({"display": "yes"}, {"PC10": "USART3_TX", "PC11": "USART3_RX", "PA9": "USART1_TX"}),
    ({"modules": "taycan", "chain2_modules": 1, "current_port": "can2"},
     {"PC10": "SPI3_SCK", "PC11": "SPI3_MISO", "PC12": "SPI3_MOSI", "PB3": "SPI1_SCK", "PB5": "SPI1_MOSI",
      "PB10": "SPI2_SCK", "PB15": "SPI2_MOSI", "PB12": "CAN2_RX", "PB13": "CAN2_TX"})])
def test_the_alternate_functions_that_the_image_chooses(tmp_path, settings, signals):
    functions = {(pin.get("Name").split("-")[0], signal.get("Name")): "".join(signal.itertext())
                 for pin in description("PACKGATE_STM32_PINS").iterfind("{*}GPIO_Pin")
                 for signal in pin.iterfind("{*}PinSignal")}
    trace = on_nucleo(tmp_path, "0 chip log on\n200 end", settings)
    written = {line["write"]: line["value"] for line in trace.select("write")}
    for pin, signal in {**ALWAYS, **signals}.items():
        bit = int(pin[2:])
        chosen = written[f"GPIO{pin[1]}_AFR{'LH'[bit // 8]}"] >> 4 * (bit % 8) & 15
        assert f"GPIO_AF{chosen}_" in functions[pin, signal], pin
