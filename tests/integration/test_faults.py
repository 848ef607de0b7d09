"""The real firmware and the daemon on a full bus, while one part after another fails."""
import json
import os
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from tests.support.daemon import pack_section
from tests.support.dbus import Monitor
from tests.support.ini import settings_section
from tests.support.process import Process
from tests.support.wait import DEADLINE_S, wait_for
from tests.support.web import Web

TIMEOUT_S = 3
COLD = "charge_undertemperature"


class Site:
    def __init__(self, sim, daemon, broker, dbus):
        self.sim, self.daemon, self.broker, self.dbus = sim, daemon, broker, dbus
        self.subscribers = [broker.subscribe()]
        self.cold = False
        self.changes = 0

    @property
    def mqtt(self):
        return self.subscribers[-1]

    def start_sim(self):
        self.sim.start().do("can1 flood 7F0#0123456789ABCDEF")

    def start(self, *sections):
        self.start_sim()
        self.daemon.start(pack_section(self.sim, timeout_s=TIMEOUT_S), settings_section(),
                          self.broker.section, self.dbus.section, *sections)
        self.wait_live()
        self.wait_events()

    def change(self):
        """Makes a fault come or go, which the controller records."""
        self.cold, self.changes = not self.cold, self.changes + 1
        self.sim.do("temperature 3 c -8" if self.cold else "temperature 3 free")
        wait_for(lambda: [line["fault"] for line in self.sim.lines("fault")].count(COLD) == self.changes)

    def wait_daemon(self):
        self.daemon.wait_state(state="running", charge_allowed=not self.cold)

    def wait_mqtt(self):
        self.mqtt.wait_state(state="running", charge_allowed=not self.cold)
        self.mqtt.wait("availability", "online")

    def wait_dbus(self):
        self.dbus.wait_items({"/Packgate/State": "running", "/Io/AllowToCharge": int(not self.cold)})

    def wait_live(self):
        self.wait_mqtt()
        self.wait_dbus()

    def wait_dead(self):
        self.mqtt.wait_state(online=False, voltage_v=None, charge_current_limit_a=0)
        self.mqtt.wait("availability", "offline")
        self.dbus.wait_items({"/Dc/0/Voltage": None, "/Info/MaxChargeCurrent": 0})

    def published(self):
        return [json.loads(text) for mqtt in self.subscribers
                for text in mqtt.payloads("packgate/main/event")]

    def wait_events(self):
        """Until every change that the firmware made is in the daemon's log, and all of that log on MQTT."""
        def complete():
            logged = json.loads(self.daemon.ctl("events", "--json").stdout or "{}").get("events", [])
            return ([event.get("fault") for event in logged].count(COLD) == self.changes and logged and
                    list({event["id"]: event for event in self.published()}.values()) == logged and logged)
        logged = wait_for(complete, lambda: f"every event in {self.published()}\n{self.daemon.log}")
        assert not [event for event in logged if event.get("missed") or event["kind"] == "lost"]
        return logged


@pytest.fixture
def site(sim, daemon, broker, dbus):
    return Site(sim, daemon, broker, dbus)


def test_a_broker_that_freezes_and_dies_loses_no_event(site):
    site.start()
    site.broker.freeze()
    site.change()
    site.wait_dbus()
    site.daemon.wait_log(COLD)
    time.sleep(1.5)  # the next tick sends it, into a connection that is about to break
    site.broker.kill()
    site.change()
    site.wait_dbus()

    # The broker keeps nothing for a subscriber that comes later than the daemon.
    site.daemon.freeze()
    site.subscribers.append(site.broker.start().subscribe())
    site.daemon.thaw()
    site.wait_events()
    site.wait_live()


def test_a_dbus_that_freezes_and_dies_holds_nothing_up(site):
    site.start()
    site.dbus.freeze()
    site.change()
    site.wait_mqtt()
    site.dbus.kill()
    site.change()
    site.wait_mqtt()
    site.wait_events()
    site.dbus.start()
    site.wait_dbus()


def test_a_full_bus_makes_about_one_signal_a_second(site, folder):
    site.start()
    monitor, began = Monitor(folder / "monitor.log"), time.monotonic()
    try:
        monitor.start(site.dbus)
        enough = site.daemon.status()["bus"]["received"] + 12000
        for amperes in range(1, 20):
            site.sim.do(f"load a {amperes}")
            time.sleep(0.1)
        site.daemon.wait_status(lambda pack: pack["bus"]["received"] > enough)
        wait_for(monitor.signals, "a signal")
        assert len(monitor.signals()) <= time.monotonic() - began + 3
    finally:
        monitor.stop()


def test_a_controller_that_freezes_or_dies_is_not_shown_as_live(site):
    site.start()
    site.sim.freeze()
    site.wait_dead()
    site.sim.thaw()
    site.change()
    site.wait_live()
    site.change()
    site.wait_events()

    site.sim.kill()
    site.wait_dead()
    site.start_sim()
    site.wait_live()
    site.change()
    assert [event["kind"] for event in site.wait_events()].count("boot") == 2


def test_the_firmware_never_notices_the_daemons_absence(site):
    def conduct():
        return [site.sim.lines(key) for key in ("state", "output", "fault", "limit")]
    site.start()
    before, writes = conduct(), site.sim.store()["settings_writes"]
    site.daemon.freeze()
    time.sleep(TIMEOUT_S)
    site.daemon.kill()
    site.mqtt.wait_state(online=False, voltage_v=None)
    site.mqtt.wait("availability", "offline")
    wait_for(lambda: site.dbus.items() is None, "the service to leave D-Bus")
    site.daemon.start()
    site.wait_live()
    assert (site.sim.store()["settings_writes"], conduct()) == (writes, before)

    site.daemon.freeze()
    site.change()
    site.daemon.kill()
    site.change()
    site.daemon.start()
    site.wait_events()


def test_a_question_that_waited_through_a_freeze_gets_no_old_value(site):
    site.start()
    site.daemon.freeze()
    with ThreadPoolExecutor() as pool:
        items, status = pool.submit(site.dbus.items), pool.submit(site.daemon.status)
        time.sleep(0.5)
        site.sim.do("power off")
        time.sleep(TIMEOUT_S + 1.5)
        site.daemon.thaw()
    assert (items.result()["/Dc/0/Voltage"], items.result()["/Info/MaxChargeCurrent"]) == (None, 0)
    assert not status.result()["state"]["online"]


def test_web_clients_that_never_finish_or_never_read_hold_nothing_up(site):
    web = Web()
    site.start(web.section)
    with ExitStack() as stack:
        for request in [b"", b"GET /metr", b"GET /metrics HTTP/1.1\r\nHost: localhost\r\n\r\n" * 200] * 12:
            client = stack.enter_context(socket.socket())
            client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            client.settimeout(DEADLINE_S)
            client.connect(("127.0.0.1", web.port))
            client.sendall(request)
        site.change()
        site.wait_live()
        site.wait_events()
    assert web.json("status")["packs"][0]["state"]["charge_allowed"] is False


@pytest.fixture
def small_disk(folder):
    """A tmpfs in a mount namespace of its own, reached through the process that holds it."""
    mount = ["unshare", "--map-root-user", "--mount", "sh", "-ec"]
    script = f"mount -t tmpfs -o size=1m tmpfs {folder}/disk"
    (folder / "disk").mkdir()
    if subprocess.run([*mount, script], capture_output=True).returncode:
        pytest.skip("mount namespaces are not allowed here")
    holder = Process(folder / "disk.log")
    holder.spawn([*mount, f"{script}; echo mounted; exec sleep infinity"])
    holder.wait_log("mounted")
    yield Path(f"/proc/{holder.process.pid}/root{folder}/disk")
    holder.stop()


def fill(disk):
    with suppress(OSError):
        (disk / "filler").write_bytes(bytes(2 << 20))
    assert os.statvfs(disk).f_bavail == 0


def test_a_full_disk_neither_loses_nor_repeats_events(small_disk, site, folder):
    def restart():
        logged = site.wait_events()
        site.daemon.stop()
        site.change()
        site.daemon.start()
        assert site.wait_events()[:len(logged)] == logged
        # The last may have been in flight.
        assert all(site.published().count(event) == 1 for event in logged[:-1])
    (folder / "run").mkdir()
    site.daemon.environment["RUNTIME_DIRECTORY"] = str(folder / "run")
    site.daemon.state_dir = small_disk
    fill(small_disk)
    site.start()
    site.daemon.wait_log("No space left on device")
    restart()

    (small_disk / "filler").unlink()
    site.daemon.wait_log("events are stored again")
    assert not list((folder / "run").iterdir())
    fill(small_disk)
    site.change()
    restart()
    assert not list((folder / "run").iterdir())
    site.daemon.stop()
