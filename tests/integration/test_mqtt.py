import json
import socket
import subprocess
import time

import pytest

from tests.support.bus import BATTERY, HIGH_VOLTAGE_ALARM, module_frames
from tests.support.daemon import pack_section
from tests.support.wait import DEADLINE_S, wait_for

CELLS = [3700, 3701, 3702, 3703, 3704, 3690]


def test_a_battery_is_published_goes_stale_and_recovers(daemon, bus, broker):
    daemon.start(pack_section(bus, timeout_s=2), broker.section)
    mqtt = broker.subscribe()
    mqtt.wait("availability", "offline")
    for _ in range(2):
        bus.repeat(BATTERY + module_frames(0, 0, 1, CELLS))
        mqtt.wait("availability", "online")
        mqtt.wait_state(online=True, voltage_v=48.97, current_a=-25.1, temperature_c=24.7, soc_percent=67,
                        charge_voltage_limit_v=56.8, charge_current_limit_a=100, alarms=[], warnings=[])
        mqtt.wait("modules", lambda modules: modules and modules[0]["cells_mv"] == CELLS)
        bus.repeat([])
        mqtt.wait("availability", "offline")
        mqtt.wait_state(online=False, voltage_v=None, soc_percent=None, charge_current_limit_a=0,
                        alarms=["communication_lost"])
        mqtt.wait("modules", lambda modules: modules[0]["cells_mv"] == [None] * 6)
    assert bus.received == []


def test_alarms_overtake_the_pace_of_values(daemon, bus, broker):
    bus.repeat(BATTERY[:3])
    daemon.start(pack_section(bus, timeout_s=60), broker.section)
    mqtt = broker.subscribe()
    mqtt.wait_state(online=True)
    bus.repeat([])
    started = daemon.status()["bus"]["received"]
    # At one message a second, this many changes would outlast the pack's time-out.
    for _ in range(40):
        bus.send(HIGH_VOLTAGE_ALARM)
        mqtt.wait_state(alarms=["high_voltage"], voltage_v=48.97)
        bus.send(BATTERY[3])
        mqtt.wait_state(alarms=[], voltage_v=48.97)
    assert daemon.status()["bus"]["received"] >= started + 80


def test_values_are_published_no_more_often_than_the_tick(daemon, bus, broker):
    voltages = iter(range(4000, 30000))
    bus.period_s = 0.005
    bus.repeat(lambda: [f"356#{next(voltages).to_bytes(2, 'little').hex()}0000F700"])
    daemon.start(pack_section(bus, keep_alive="yes", timeout_s=60), broker.section)
    mqtt = broker.subscribe()
    wait_for(lambda: len(mqtt.payloads("packgate/main/state")) >= 5, "five states")
    published = len(mqtt.payloads("packgate/main/state"))
    # The keep-alive counts the ticks. Before the first come the offline state, and coming online.
    assert published <= daemon.status()["bus"]["sent"] + 2
    assert set(bus.received) == {"305#0000000000000000"}


@pytest.mark.parametrize("ending", ["kill", "stop"])
def test_nothing_retained_looks_live_once_the_daemon_is_gone(daemon, make_bus, broker, ending):
    buses = {name: make_bus(name).start() for name in ("north", "south")}
    for bus in buses.values():
        bus.repeat(BATTERY + module_frames(0, 0, 1, CELLS))
    daemon.start(*(pack_section(bus, name) for name, bus in buses.items()), broker.section)
    mqtt = broker.subscribe()
    for name in buses:
        mqtt.wait("availability", "online", name)
        mqtt.wait("modules", len, name)
    assert not getattr(daemon, ending)()
    later = broker.subscribe()
    for name in buses:
        later.wait("availability", "offline", name)
        later.wait("modules", [], name)
        state = later.wait_state(name, online=False, alarms=["communication_lost"])
        assert not any(type(value) in (int, float) for value in state.values())


def test_the_broker_may_be_absent_leave_and_return(daemon, bus, idle_broker):
    bus.repeat(BATTERY)
    daemon.start(pack_section(bus), idle_broker.section)
    daemon.wait_log("Connection refused")
    for _ in range(2):
        mqtt = idle_broker.start().subscribe()
        mqtt.wait("availability", "online")
        mqtt.wait("modules", [])
        mqtt.wait_state(soc_percent=67)
        idle_broker.stop()
        daemon.wait_status(lambda status: not status["links"]["mqtt"]["up"])


def test_attempts_to_connect_grow_rarer(daemon, bus):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(DEADLINE_S)
        began = time.monotonic()
        daemon.start(pack_section(bus), f"[mqtt]\nhost = 127.0.0.1\nport = {listener.getsockname()[1]}\n")
        for _ in range(4):
            listener.accept()[0].close()
    # Pauses of about 1, 2 and 4 s. A slow machine only makes them longer.
    assert time.monotonic() - began > 6


def test_a_frozen_broker_stalls_nothing_and_gets_no_backlog(daemon, bus, broker):
    bus.repeat(BATTERY)
    daemon.start(pack_section(bus, timeout_s=600), broker.section)
    mqtt = broker.subscribe()
    mqtt.wait("availability", "online")
    bus.repeat([])
    broker.freeze()
    changes = 400
    for change in range(changes):
        bus.send(BATTERY[3] if change % 2 else HIGH_VOLTAGE_ALARM)
        daemon.wait_state(alarms=[] if change % 2 else ["high_voltage"])
    bus.send("355#2A006400")
    daemon.wait_state(soc_percent=42)
    broker.thaw()
    mqtt.wait_state(soc_percent=42, alarms=[])
    assert len(mqtt.payloads("packgate/main/state")) < changes


def test_a_broker_that_never_answers_stalls_nothing(daemon, bus, broker):
    broker.freeze()
    bus.repeat(BATTERY)
    daemon.start(pack_section(bus), broker.section)
    daemon.wait_state(soc_percent=67)
    assert daemon.reload(pack_section(bus), broker.section + "topic_prefix = site/shed\n")
    broker.thaw()
    mqtt = broker.subscribe()
    wait_for(lambda: mqtt.payloads("site/shed/main/availability")[-1:] == ["online"], "the new topic")


PASSWORD = "p;a ;s #s" + "w" * 300


@pytest.mark.parametrize("source", ["ini", "file", "credential"])
def test_passwords(daemon, bus, idle_broker, folder, source):
    broker = idle_broker.start(login=("ann", PASSWORD))
    (folder / "mqtt-password").write_text(PASSWORD + "\r\n", encoding="utf-16")
    key = {"ini": f"password = {PASSWORD}", "file": "password_file = mqtt-password", "credential": ""}[source]
    if source == "credential":
        daemon.environment["CREDENTIALS_DIRECTORY"] = str(folder)
    daemon.start(pack_section(bus), f"[mqtt]\nport = {broker.guarded_port}\nusername = ann\n{key}\n")
    broker.subscribe().wait("availability", "offline")
    assert "u'ann'" in broker.log and "w" * 20 not in daemon.log


def test_a_refusal_is_explained_once(daemon, bus, idle_broker):
    broker = idle_broker.start(login=("ann", "right"))
    daemon.start(pack_section(bus), f"[mqtt]\nport = {broker.guarded_port}\nusername = ann\npassword = no\n")
    broker.wait_log("not authorised", count=2)
    assert "check username and password" in daemon.status()["links"]["mqtt"]["detail"]
    assert daemon.log.count("check username and password") == 1


def certificate(folder, name, host):
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
                    "-nodes", "-subj", f"/CN={host}", "-addext", f"subjectAltName=DNS:{host}", "-days", "2",
                    "-keyout", folder / f"{name}.key", "-out", folder / f"{name}.pem"],
                   check=True, capture_output=True)
    return {"certfile": folder / f"{name}.pem", "keyfile": folder / f"{name}.key"}


def test_tls_with_a_client_certificate(daemon, bus, idle_broker, folder):
    client = certificate(folder, "client", "packgate")
    broker = idle_broker.start(tls={**certificate(folder, "server", "localhost"),
                                    "cafile": client["certfile"], "require_certificate": "true"})
    bus.repeat(BATTERY)
    daemon.start(pack_section(bus), f"[mqtt]\nhost = localhost\nport = {broker.guarded_port}\n"
                 "ca_file = server.pem\ncert_file = client.pem\nkey_file = client.key\n")
    mqtt = broker.subscribe()
    mqtt.wait("availability", "online")
    bus.repeat(BATTERY[:3] + [HIGH_VOLTAGE_ALARM])
    mqtt.wait_state(alarms=["high_voltage"])


@pytest.mark.parametrize("host, trust, cause", [
    ("other.test", "ca_file = server.pem", "host name verification failed"),
    ("localhost", "ca_file = stranger.pem", "certificate verify failed"),
    ("localhost", "tls = yes", "certificate verify failed"),
])
def test_tls_refuses_a_broker_that_cannot_prove_itself(daemon, bus, idle_broker, folder, host, trust, cause):
    certificate(folder, "stranger", "localhost")
    broker = idle_broker.start(tls=certificate(folder, "server", host))
    mqtt = broker.subscribe()
    daemon.start(pack_section(bus), f"[mqtt]\nhost = localhost\nport = {broker.guarded_port}\n{trust}\n")
    daemon.wait_log(cause)
    assert mqtt.messages == []


def test_text_from_the_bus_stays_text(daemon, bus, broker, dbus):
    bus.repeat(BATTERY + ["35E#" + b'A"\\%s\x1b[H'.hex()])
    daemon.start(pack_section(bus), broker.section, dbus.section)
    broker.subscribe().wait_state(manufacturer='A"\\%s')
    dbus.wait_items({"/Manufacturer": 'A"\\%s'})
    shown = daemon.ctl("status").stdout
    assert 'A"\\%s\n' in shown and "\x1b" not in shown
    assert json.loads(daemon.ctl("status", "--json").stdout)["packs"][0]["state"]["manufacturer"] == 'A"\\%s'
