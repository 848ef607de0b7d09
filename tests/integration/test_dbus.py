import xml.etree.ElementTree as xml

import pytest

from tests.support.bus import BATTERY, HIGH_VOLTAGE_ALARM, module_frames
from tests.support.daemon import pack_section
from tests.support.dbus import Monitor, service_name
from tests.support.wait import wait_for


@pytest.fixture
def monitor(dbus, folder):
    made = Monitor(folder / "monitor.log").start(dbus)
    yield made
    made.stop()


def test_the_bus_item_interface(daemon, bus, dbus):
    bus.repeat(BATTERY + module_frames(0, 0, 1, [3700, 3712]))
    daemon.start(pack_section(bus, device_instance=7), dbus.section)
    dbus.wait_items({"/Connected": 1, "/DeviceInstance": 7, "/ProductName": "packgate", "/CustomName": "main",
                     "/Mgmt/Connection": bus.interface, "/Dc/0/Current": -25.1, "/Dc/0/Power": -1229,
                     "/Info/MaxChargeVoltage": 56.8, "/Info/MaxDischargeCurrent": 100,
                     "/Soc": 67, "/Alarms/HighVoltage": 0,
                     "/Voltages/Cell2": 3.712, "/Balances/Cell2": 0, "/System/MinCellVoltage": 3.7})
    for call, reply in [
        (("/Dc/0/Voltage", "GetValue"), "v d 48.97"),
        (("/Dc/0/Voltage", "GetText"), 's "48.97V"'),
        (("/Soc", "GetValue"), "v d 67"),
        (("/Connected", "GetValue"), "v i 1"),
        (("/ProductId", "GetValue"), "v i 65535"),
        (("/ProductId", "GetText"), 's "0xFFFF"'),
        (("/History/ChargeCycles", "GetValue"), "v ai 0"),
        (("/History/ChargeCycles", "GetText"), 's "---"'),
        (("/Balances", "GetValue"), 'v a{sv} 2 "Cell1" i 0 "Cell2" i 0'),
        (("/Balances", "GetText"), 'v a{ss} 2 "Cell1" "0" "Cell2" "0"'),
        (("/Soc", "SetValue", "v", "d", "5"), "i 1"),
        (("/Dc/0/Volt", "GetValue"), ""),
        (("/Dc", "GetItems"), ""),
    ]:
        assert dbus.call(*call) == reply, call
    assert '"Dc/0/Voltage" d 48.97' in dbus.call("/", "GetValue")
    root = xml.fromstring(dbus.busctl("introspect", "--xml-interface", service_name("main"), "/").stdout)
    children = [node.get("name") for node in root.findall("node")]
    assert "Dc" in children and len(children) == len(set(children))
    tree = dbus.busctl("tree", "--list", service_name("main")).stdout.split()
    assert set(dbus.items()) <= set(tree)


def test_stale_data_zeroes_the_limits_and_later_drops_the_voltage_limit(daemon, bus, dbus, monitor):
    daemon.start(pack_section(bus, timeout_s=2), dbus.section)
    dbus.wait_items({"/Connected": 0, "/Info/MaxChargeVoltage": None})
    bus.repeat(BATTERY)
    dbus.wait_items({"/Connected": 1, "/Alarms/BmsCable": 0})
    bus.repeat([])
    wait_for(lambda: any(signal.get("/Info/MaxChargeVoltage", 0) is None for signal in monitor.signals()))
    *earlier, dropped = monitor.signals()
    stale = {path: value for signal in earlier for path, value in signal.items()}
    assert stale.items() >= {"/Connected": 0, "/Info/MaxChargeCurrent": 0, "/Info/MaxDischargeCurrent": 0,
                             "/Alarms/BmsCable": 2, "/Dc/0/Voltage": None, "/Soc": None}.items()
    assert stale["/Info/MaxChargeVoltage"] == 56.8 and dropped == {"/Info/MaxChargeVoltage": None}
    bus.repeat(BATTERY)
    dbus.wait_items({"/Connected": 1, "/Alarms/BmsCable": 0, "/Info/MaxChargeVoltage": 56.8})


def test_a_limit_that_is_not_available_is_not_unlimited(daemon, bus, dbus):
    bus.repeat(["351#380200800080C001"] + BATTERY[1:])
    daemon.start(pack_section(bus, fallback_discharge_a=35.5), dbus.section)
    dbus.wait_items({"/Info/MaxChargeVoltage": 56.8, "/Info/MaxChargeCurrent": 0, "/Connected": 1,
                     "/Packgate/ChargeLimitReason": "no_reading", "/Info/MaxDischargeCurrent": 35.5})
    daemon.wait_state(charge_current_limit_a=None, discharge_limit_reason="fallback")
    daemon.wait_log("set fallback_charge_a")

    assert daemon.reload(pack_section(bus), dbus.section, "[bank.house]\npacks = main\n")
    dbus.wait_items({"/Info/MaxChargeVoltage": 56.8, "/Info/MaxChargeCurrent": 0, "/Connected": 1,
                     "/Info/MaxDischargeCurrent": 0, "/Packgate/DischargeLimitReason": "main: no_reading"},
                    "house")


def test_a_signal_carries_only_what_changed(daemon, bus, dbus, monitor):
    bus.repeat(BATTERY)
    daemon.start(pack_section(bus, timeout_s=60), dbus.section)
    dbus.wait_items({"/Alarms/HighVoltage": 0, "/Soc": 67})
    bus.repeat(BATTERY[:3] + [HIGH_VOLTAGE_ALARM])
    wait_for(lambda: {"/Alarms/HighVoltage": 2} in monitor.signals(), monitor.signals)


def test_packs_have_their_own_connections_and_stable_instances(daemon, make_bus, dbus):
    def instances(*names):
        daemon.start(*(pack_section(make_bus(name), name) for name in names), dbus.section)
        found = {name: dbus.wait_items({"/CustomName": name}, name)["/DeviceInstance"] for name in names}
        assert len({dbus.owner(name) for name in names}) == len(set(found.values())) == len(names)
        daemon.stop()
        return found
    assert instances("main", "shed-2").items() <= instances("attic", "shed-2", "main").items()


def test_the_custom_name_is_kept(daemon, bus, dbus):
    daemon.start(pack_section(bus, label="Garage"), dbus.section)
    dbus.wait_items({"/CustomName": "Garage"})
    assert dbus.call("/CustomName", "SetValue", "v", "i", "5") == "i 1"
    assert dbus.call("/CustomName", "SetValue", "v", "s", "x" * 65) == "i 2"
    assert dbus.call("/CustomName", "SetValue", "v", "s", 'Süd "1"') == "i 0"
    daemon.stop()
    daemon.start()
    dbus.wait_items({"/CustomName": 'Süd "1"'})
    assert dbus.call("/CustomName", "SetValue", "v", "s", "") == "i 0"
    dbus.wait_items({"/CustomName": "Garage"})


def test_the_bus_may_be_absent_leave_and_return(daemon, bus, idle_dbus):
    bus.repeat(BATTERY)
    daemon.start(pack_section(bus), idle_dbus.section)
    daemon.wait_log("cannot connect to the session bus: it is not running")
    for _ in range(2):
        idle_dbus.start().wait_items({"/Soc": 67})
        idle_dbus.kill()


def test_a_frozen_bus_stalls_nothing(daemon, bus, dbus):
    dbus.freeze()
    bus.repeat(BATTERY)
    daemon.start(pack_section(bus), dbus.section)
    daemon.wait_state(soc_percent=67)
    dbus.thaw()
    dbus.wait_items({"/Soc": 67})
    dbus.freeze()
    bus.repeat(BATTERY[:3] + [HIGH_VOLTAGE_ALARM])
    daemon.wait_state(alarms=["high_voltage"])
    assert daemon.stop() == 0


def test_a_missing_policy_is_named(daemon, bus, idle_dbus):
    daemon.start(pack_section(bus), idle_dbus.start(may_own=False).section)
    daemon.wait_log("its policy forbids that")
    assert not daemon.status()["links"]["dbus"]["up"]
