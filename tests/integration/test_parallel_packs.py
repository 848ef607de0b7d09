"""Several packs through the daemon as one battery."""
import struct
import subprocess

import pytest

from tests.support.bus import BATTERY
from tests.support.daemon import pack_section
from tests.support.ini import section
from tests.support.live_sim import LiveSim
from tests.support.paths import PACKGATED
from tests.support.wait import wait_for


@pytest.fixture
def sims(folder):
    made = {}
    for name in "abc":
        (folder / name).mkdir()
        made[name] = LiveSim(folder / name)
    yield made
    for sim in made.values():
        sim.stop()


def bank_section(packs, **keys):
    return section("bank.house", {"packs": packs, **keys})


def limits_sent(bus):
    """Each 0x351 as (charge V, charge A, discharge A)."""
    return [tuple(raw / 10 for raw in struct.unpack("<Hhh", bytes.fromhex(frame[4:16])))
            for frame in list(bus.received) if frame.startswith("351#")]


def wait_limits(bus, condition):
    wait_for(lambda: any(map(lambda sent: condition(*sent), limits_sent(bus)[-1:])),
             lambda: f"other limits than {limits_sent(bus)[-5:]}")


def test_three_simulated_packs_with_one_failing(daemon, sims, broker, dbus, make_bus):
    inverter = make_bus("inverter").start()
    for sim in sims.values():
        sim.start({"charge_max_a": 30, "discharge_max_a": 60, "limit_rise_s": 1})
    daemon.start(*[pack_section(sim, name) for name, sim in sims.items()], broker.section, dbus.section,
                 bank_section("a, b, c", inverter="victron", interface=inverter.interface))
    mqtt = broker.subscribe("packgate/#")
    mqtt.wait_state("house", modules_online=3, capacity_ah=696, charge_current_limit_a=60, alarms=[])

    # Pack a carries half of the load, so the bank gets a little under twice its 60 A.
    for name, current_a in {"a": -30, "b": -18, "c": -12}.items():
        sims[name].do(f"current a {current_a}")
    state = mqtt.wait("state", lambda state: state["discharge_limit_reason"] == "a: maximum"
                      and 108 < state["discharge_current_limit_a"] < 118, "house")
    assert state["current_a"] == pytest.approx(-60, abs=1)
    dbus.wait_items({"/System/NrOfModulesOnline": 3, "/InstalledCapacity": 696, "/Connected": 1}, "house")
    assert [dbus.items(name) for name in sims] == [None] * 3
    wait_limits(inverter, lambda volts, charge_a, discharge_a: charge_a == 60 and 108 < discharge_a < 118)

    sims["b"].do("temperature 1 c -8")
    mqtt.wait_state("house", charge_current_limit_a=0, charge_limit_reason="b: charge_undertemperature",
                    discharge_allowed=True, temperature_min_c=-8, temperature_min_id="b: 1.1")
    wait_limits(inverter, lambda volts, charge_a, discharge_a: charge_a == 0 and discharge_a > 0)
    assert "b: charge_undertemperature" in daemon.ctl("why", "house").stdout

    sims["b"].do("cell 4 mv 4600")
    state = mqtt.wait_state("house", modules_online=2, modules_offline=1, capacity_ah=464, alarms=[],
                            charge_current_limit_a=40)
    assert "high_voltage" in state["warnings"] and state["cell_max_mv"] < 3800
    assert 70 < state["discharge_current_limit_a"] <= 60 * 42 / 30
    dbus.wait_items({"/Info/MaxChargeCurrent": 40, "/Alarms/HighVoltage": 1}, "house")
    members = daemon.status("house")["links"]["packs"]["members"]
    assert members == {"a": "connected", "b": "open", "c": "connected"}

    sims["c"].stop()
    state = mqtt.wait_state("house", modules_online=1, charge_current_limit_a=30,
                            discharge_current_limit_a=60)
    assert "communication_lost" in state["warnings"]
    sims["a"].stop()
    sims["b"].stop()
    mqtt.wait_state("house", online=False, soc_percent=None, voltage_v=None, discharge_current_limit_a=0,
                    alarms=["communication_lost"])
    wait_limits(inverter, lambda volts, charge_a, discharge_a: volts > 40 and charge_a == discharge_a == 0)


def test_each_dialect_reads_back_and_a_reload_frees_the_members(daemon, dbus, make_bus):
    """A pack of the daemon's own listens to each bank, through a relay, as an inverter would."""
    members = {name: make_bus(name).start() for name in "ab"}
    inverter, listener = make_bus("inverter").start(), make_bus("listener").start()
    inverter.on_frame = listener.send
    for bus in members.values():
        bus.repeat(BATTERY)
    packs = [pack_section(bus, name) for name, bus in members.items()]
    polls = {"byd-hvs": ["151#0100000000000000"], "pylontech-hv": ["00004200#0000000000000000"]}
    for number, dialect in enumerate(["victron", "sma", "pylontech", "byd-hvs", "pylontech-hv"]):
        inverter.repeat(polls.get(dialect, []))
        bank = bank_section("a b", inverter=dialect, interface=inverter.interface, charge_max_a=50 - number)
        sections = [*packs, pack_section(listener, dialect), dbus.section, bank]
        assert daemon.reload(*sections) if number else daemon.start(*sections)
        daemon.wait_state(dialect, charge_current_limit_a=50 - number, charge_voltage_limit_v=56.8,
                          current_a=-50.2)
    daemon.wait_state("house", capacity_ah=None, cell_min_mv=None, soc_percent=67)
    assert dbus.items("a") is None
    assert daemon.reload(*packs, dbus.section)
    dbus.wait_items({"/Soc": 67}, "a")
    assert dbus.items("house") is None


@pytest.mark.parametrize("bank, message", [
    (bank_section("p0, x"), "there is no [pack.x]"),
    (bank_section("p0, p0"), "p0 is in [bank.house] already"),
    (bank_section("p0, twin"), "p0 and twin both read can0"),
    (bank_section(" ".join(f"p{n}" for n in range(17))), "more than 16"),
    (bank_section("p0 p1", min_packs=3), "the bank has only 2"),
    (bank_section("p0 p1", inverter="sma"), "give both or neither"),
    (bank_section("p0 p1", inverter="sma", interface="can2"), "the inverter must hear only the bank"),
    ("[bank.house]\n", "needs its packs"),
    ("[bank.p2]\npacks = p0\n", "a pack has that name"),
])
def test_a_wrong_bank_is_refused(daemon, bank, message):
    daemon.configure(*[pack_section(f"can{n}", f"p{n}") for n in range(17)], pack_section("can0", "twin"),
                     bank)
    result = subprocess.run([PACKGATED, "-c", daemon.ini, "--check-config"], capture_output=True, text=True)
    assert result.returncode == 2 and message in result.stderr
