"""A chip's register description, by full names such as UART2_C2."""
import gzip
from dataclasses import dataclass
from xml.etree import ElementTree


@dataclass
class Register:
    address: int
    bits: int
    reset: int
    reset_mask: int
    fields: dict  # name: (lowest bit, width)
    family: str  # the name without its index


def indices(element):
    text = element.findtext("dimIndex")
    return text.split(",") if text else [""]


class Description:
    def __init__(self, path):
        self.registers, self.interrupts = {}, {}
        with gzip.open(path) as file:
            for peripheral in ElementTree.parse(file).iter("peripheral"):
                self.add(peripheral)

    def add(self, peripheral):
        prefix, base = peripheral.findtext("name") + "_", int(peripheral.findtext("baseAddress"), 0)
        for interrupt in peripheral.iter("interrupt"):
            self.interrupts[interrupt.findtext("name")] = int(interrupt.findtext("value"))
        for element in peripheral.iter("register"):
            def number(tag):
                return int(element.findtext(tag, "0"), 0)
            name = prefix + element.findtext("name")
            fields = {bits.findtext("name"): (int(bits.findtext("bitOffset")), int(bits.findtext("bitWidth")))
                      for bits in element.iter("field")}
            for position, index in enumerate(indices(element)):
                self.registers[name.replace("%s", index)] = Register(
                    base + number("addressOffset") + position * number("dimIncrement"), number("size"),
                    number("resetValue"), number("resetMask"), fields, name.replace("%s", ""))
