"""SimpBMS's own image works on real boards, so it checks the emulator and the simulated devices."""
import pytest

from tests.support import sim
from tests.support.images import our_image
from tests.support.simpbms import image as simpbms_image

pytestmark = pytest.mark.xdist_group("simpbms")

EV = {"mode": "ev"}
START_UP = "0 console attach\n0 chip log on\n"
DRIVE = (START_UP + "0 cell 3 mv 3750\n0 temperatures c 21\n4500 chip log off\n7000 input key on\n"
         "12500 current a -20\n14000 console type s\n14100 probe\n14100 end")


@pytest.fixture(scope="module")
def theirs(tmp_path_factory):
    return sim.run(tmp_path_factory.mktemp("theirs"), DRIVE, EV, image=simpbms_image())


@pytest.fixture(scope="module")
def ours(tmp_path_factory):
    return sim.run(tmp_path_factory.mktemp("ours"), DRIVE, EV, image=our_image())


def last(trace, key, value_key):
    return {line[key]: line[value_key] for line in trace.select(key)}


def test_it_enumerates_and_shows_its_menu(theirs):
    assert [(line["usb"], line["product"]) for line in theirs.select("usb")] == [("16c0:0483", "USB Serial")]
    assert "b - Battery Settings" in theirs.console(14000)


def test_it_reads_the_modules_and_the_current_sensor(theirs):
    screen = theirs.console(13000, 14000)
    assert "Modules: 2 Cells: 12" in screen and "Cell1: 3.69V   Cell2: 3.75V" in screen
    shown = theirs.values("nextion")[-1]
    assert (shown["highcell"], shown["temp"], shown["current"]) == (3750, 21, pytest.approx(-200, abs=2))


def test_both_drive_the_same_pins(theirs, ours):
    def contactor_pins(trace):
        return {pin: level for pin, level in last(trace, "pin", "level").items() if level and pin != "out8"}
    for trace in theirs, ours:
        assert contactor_pins(trace) == {"out1": 255, "out4": 255, "out5": 50, "out6": 50}
        assert trace.first(pin="out2", level=255) < trace.first(pin="out1", level=255)
        assert last(trace, "pin", "level")["out8"] > 0


def test_both_set_the_chip_up_alike(theirs, ours):
    """The rest differs by design, as docs/emulator.md explains."""
    their_writes, our_writes = last(theirs, "write", "value"), last(ours, "write", "value")
    for name in ("OSC_CR", "MCG_C1", "WDOG_PRESC", "PORTA_PCR12", "PORTA_PCR13", "PORTC_PCR3", "PORTC_PCR4",
                 "PORTD_PCR2", "PORTD_PCR3", "PORTC_PCR6", "PORTC_PCR7", "PORTD_PCR5", "PORTD_PCR6",
                 "PORTB_PCR0", "PORTB_PCR1", "PORTB_PCR3", "PTC_PDDR", "PTD_PDDR", "FTM0_SC",
                 "FTM0_C0SC", "FTM0_C1SC", "FTM0_C4SC", "FTM0_C7SC", "USB0_USBCTRL", "USB0_CONTROL",
                 "USB0_CTL", "USB0_ENDPT0", "ADC0_PG"):
        assert our_writes[name] == their_writes[name], name
    shared_bits = {"MCG_C2": 0x3F, "SIM_SOPT2": 0x50000, "PORTB_PCR2": 0xFFFFF, "ADC0_CFG2": 0x10}
    for name, bits in shared_bits.items():
        assert our_writes[name] & bits == their_writes[name] & bits, name
    for name in ("SIM_SCGC4", "SIM_SCGC5", "SIM_SCGC6"):
        assert our_writes[name] & ~their_writes[name] & ~0x40000000 == 0, name

    def first_writes(trace):
        names = [line["write"] for line in trace.select("write") if line["write"].startswith(("OSC", "MCG"))]
        return list(dict.fromkeys(names))
    assert first_writes(ours) == first_writes(theirs)
