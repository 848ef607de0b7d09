"""The daemon and packgatectl with the real firmware, in the simulator."""
import json
import time
from datetime import datetime

from tests.support.bus import BATTERY, HIGH_VOLTAGE_ALARM
from tests.support.daemon import pack_section
from tests.support.ini import settings_section
from tests.support.wait import wait_for


def ok(daemon, *arguments):
    result = daemon.ctl(*arguments)
    assert result.returncode == 0, result.stderr + daemon.log
    return result.stdout


def refused(daemon, status, *arguments):
    result = daemon.ctl(*arguments)
    assert (result.returncode, result.stdout) == (status, "")
    return result.stderr


def events(daemon):
    return json.loads(ok(daemon, "events", "--json"))["events"]


def wait_settings(daemon, **expected):
    return daemon.wait_status(lambda status: expected.items() <= status["links"].get("settings", {}).items())


def test_a_new_controller_is_configured_and_published(daemon, sim, broker, dbus):
    sim.start(store="blank")
    daemon.start(pack_section(sim), settings_section(charge_max_a=20), broker.section, dbus.section)
    mqtt = broker.subscribe()
    mqtt.wait_state(state="running", contactor_positive=True, contactor_precharge=False, faults=[],
                    charge_current_limit_a=20, charge_limit_reason="maximum", product="simpbms-v2", cycles=0,
                    charged_today_kwh=0)
    mqtt.wait("modules", lambda modules: [module["cells_mv"] for module in modules] == [[3700] * 6] * 2)
    dbus.wait_items({"/Packgate/State": "running", "/Packgate/Faults": "none", "/Info/MaxChargeCurrent": 20})

    sim.do("temperature 3 c -8")
    mqtt.wait_state(charge_current_limit_a=0, charge_limit_reason="charge_undertemperature", faults=[
        {"name": "charge_undertemperature", "module": 2, "sensor": 1, "warning": False, "latched": False}])
    dbus.wait_items({"/Packgate/Faults": "charge_undertemperature at module 2 sensor 1",
                     "/Packgate/ChargeLimitReason": "charge_undertemperature",
                     "/Packgate/Contactors/Positive": 1})
    daemon.wait_state(temperature_min_c=-8)
    why = ok(daemon, "why")
    assert "Charging is blocked" in why and "reads -8.0 °C, and charge_temperature_min_c = 2" in why
    assert "Warm it." in why

    sim.do("temperature 3 free", "store settings blank", "power cycle")
    daemon.wait_log("settings applied: modules from unset to tesla")
    mqtt.wait_state(state="running", boot_count=2, charge_current_limit_a=20)


def test_the_ini_file_is_enforced_and_the_rest_is_left_alone(daemon, sim):
    sim.start({"cell_charge_mv": 4050, "charge_max_a": 20})
    daemon.start(pack_section(sim), settings_section(charge_max_a=20))
    wait_settings(daemon, up=True)
    assert sim.store()["settings_writes"] == 0

    assert daemon.reload(pack_section(sim), settings_section(charge_max_a=15))
    daemon.wait_log("settings applied: charge_max_a from 20 to 15")
    wait_for(lambda: sim.set("charge_max_a", 25) or "drifted" in daemon.log, "the change")
    daemon.wait_log("drifted from the ini file; setting charge_max_a from 25 to 15")
    assert ok(daemon, "get", "charge_max_a", "cell_charge_mv") == "cell_charge_mv = 4050\ncharge_max_a = 15\n"

    # Only the controller knows that its cell_charge_mv is below this.
    assert daemon.reload(pack_section(sim), settings_section(charge_max_a=10, cell_storage_mv=4080))
    wait_settings(daemon, up=False, refused=["cell_charge_mv", "cell_storage_mv"],
                  differing=["charge_max_a", "cell_storage_mv"])
    assert "settings refused: cell_storage_mv must not be above cell_charge_mv" in ok(daemon, "why")
    assert ok(daemon, "get", "main", "charge_max_a") == "charge_max_a = 15\n"

    sim.wait_state("running")
    assert daemon.reload(pack_section(sim), settings_section(precharge_min_ms=500))
    daemon.wait_log("precharge_min_ms can change only while the pack is disconnected")
    ok(daemon, "stop")
    daemon.wait_log("settings applied: precharge_min_ms from 1000 to 500")
    daemon.wait_state(state="stopped", contactor_positive=False, charge_limit_reason="remote")
    ok(daemon, "start")
    daemon.wait_state(state="running")


def test_get_set_and_dump_on_a_pack_that_is_only_listened_to(daemon, sim):
    sim.start()
    daemon.start(pack_section(sim))
    daemon.wait_state(state="running", boot_count=1)
    assert daemon.status()["bus"]["sent"] == 0 and "settings" not in daemon.status()["links"]

    assert ok(daemon, "get", "cell_charge_mv") == "cell_charge_mv = auto ; now 4100\n"
    assert ok(daemon, "set", "charge_max_a=12.5", "temperature_min_c", "-10") == (
        "temperature_min_c = -10\ncharge_max_a = 12.5\n")
    daemon.wait_state(charge_current_limit_a=12.5)
    assert "cell_charge_mv must be below cell_overvoltage_mv" in refused(
        daemon, 1, "set", "charge_max_a", "5", "cell_charge_mv", "4230")
    assert 'did you mean "cell_charge_mv"' in refused(daemon, 2, "get", "cell_chrage_mv")
    assert "allowed: nca, nmc, lmo, lfp" in refused(daemon, 2, "set", "chemistry", "lead")
    assert "charge_max_a needs a value" in refused(daemon, 2, "set", "charge_max_a")

    dump = ok(daemon, "dump")
    assert "\ncharge_max_a = 12.5\n" in dump
    assert daemon.reload(pack_section(sim), dump)
    daemon.wait_log("settings are as in the ini file")
    assert "enforced by [settings.main]" in refused(daemon, 1, "set", "charge_max_a", "5")


def test_a_trip_and_a_power_cut_while_the_daemon_is_down_are_read_back(daemon, sim, broker):
    mqtt = broker.subscribe("packgate/main/event")
    sim.start()
    daemon.start(pack_section(sim), settings_section(), broker.section)
    wait_for(lambda: any('"running"' in payload for _, payload in mqtt.messages), "the first events")
    wait_for(lambda: "clock_set" in [event["kind"] for event in events(daemon)], "the clock to be set")
    assert daemon.stop() == 0

    before = time.time()
    sim.do("cell 4 mv 4600")
    sim.wait_state("fault")
    after = time.time()
    sim.wait_stored()
    sim.do("power cycle")
    daemon.start()
    daemon.wait_state(state="fault", boot_count=2)
    assert daemon.ctl("reset-fault").returncode == 1

    [trip] = [event for event in events(daemon) if event["kind"] == "trip"]
    assert (trip["fault"], trip["module"], trip["cell"], trip["boot"]) == ("cell_overvoltage", 1, 4, 1)
    assert before - 30 < datetime.fromisoformat(trip["time"].replace("Z", "+00:00")).timestamp() < after + 30
    assert [trip["readings"][i]["cell_max_mv"] for i in (-3, -1)] == [3700, 4600]
    assert "tripped by cell_overvoltage at module 1 cell 4" in ok(daemon, "events")
    assert "with cells from 3700 mV to 4600 mV" in ok(daemon, "why")

    sim.do("cell 4 free")
    daemon.wait_state(cell_max_mv=3700)
    wait_for(lambda: daemon.ctl("reset-fault").returncode == 0, "the fault to be reset")
    daemon.wait_state(state="running", faults=[])
    sim.wait_stored()
    listed = events(daemon)
    # One that was in flight as the daemon stopped comes twice.
    wait_for(lambda: len(set(mqtt.messages)) >= len(listed), "every event")
    assert [json.loads(payload) for _, payload in dict.fromkeys(mqtt.messages)][:len(listed)] == listed
    assert [event["kind"] for event in listed].count("boot") == 2
    assert daemon.log.count("tripped by") == 1

    # A recorder that was wiped starts its numbers again, and none of them may be skipped.
    sim.do("store events blank", "power cycle")
    wait_for(lambda: [event["boot"] for event in events(daemon) if event["kind"] == "boot"] == [1, 2, 3],
             "boot 3")

    sim.stop()
    daemon.wait_state(online=False, state=None, faults=None)
    assert events(daemon)[:len(listed)] == listed
    assert "no packgate controller is being heard" in refused(daemon, 1, "reset-fault")


def test_another_battery_is_explained_and_never_spoken_to(daemon, bus):
    bus.repeat(BATTERY[:3] + [HIGH_VOLTAGE_ALARM])
    daemon.start(pack_section(bus), settings_section())
    daemon.wait_state(alarms=["high_voltage"], faults=None)
    assert "gives no reasons for its limits. It reports: high_voltage (alarm)." in ok(daemon, "why")
    assert "no packgate controller is being heard" in refused(daemon, 1, "set", "charge_max_a", "5")
    assert bus.received == []
