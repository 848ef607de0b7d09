"""The bus, reloading and the control socket."""
import json
import os
import shutil
import socket
import subprocess
import time

import pytest

from tests.support.bus import BATTERY, FRAME, module_frames, pack_frame
from tests.support.daemon import Daemon, pack_section
from tests.support.paths import PACKGATECTL


def test_the_bus_may_be_absent_leave_and_return(daemon, make_bus):
    bus = make_bus("late")
    bus.repeat(BATTERY)
    daemon.start(pack_section(bus, timeout_s=1), pack_section("nosuchcan0", "other"))
    assert not daemon.wait_status(lambda status: "nothing listens" in status["bus"]["detail"])["bus"]["up"]
    for _ in range(2):
        bus.start()
        daemon.wait_state(online=True, soc_percent=67)
        bus.stop()
        daemon.wait_state(online=False, soc_percent=None)
    assert daemon.log.count("nosuchcan0") == 1


def test_what_is_no_data_frame_is_passed_over(daemon, bus):
    daemon.start(pack_section(bus, timeout_s=60))
    bus.wait_connected()
    soc = bytes.fromhex("05006400")
    bus.send("355#43006400", b"short", pack_frame("355#05006400") + b"long", FRAME.pack(0x355, 9, soc),
             FRAME.pack(0x40000355, 4, soc), FRAME.pack(0x20000040, 8, b""), "00000355#05006400", BATTERY[2])
    assert daemon.wait_state(voltage_v=48.97)["soc_percent"] == 67
    assert daemon.status()["bus"].items() >= {"received": 3, "malformed": 3, "bus_off": 1}.items()


def test_a_flood_loses_nothing(daemon, bus):
    daemon.start(pack_section(bus, timeout_s=60))
    bus.wait_connected()
    frame = pack_frame(BATTERY[2])
    for _ in range(20000):
        bus.clients[0].send(frame)
    daemon.wait_status(lambda status: status["bus"]["received"] + status["bus"]["receive_dropped"] == 20000)


def test_frames_that_waited_through_a_pause_are_not_fresh(daemon, bus):
    daemon.start(pack_section(bus, timeout_s=60))
    bus.wait_connected()
    daemon.status()
    daemon.freeze()
    time.sleep(0.5)
    bus.send(*BATTERY)
    time.sleep(3.5)
    daemon.thaw()
    assert daemon.wait_status(lambda status: status["bus"]["receive_dropped"] == 4)["age_s"] is None


def test_a_reload_disturbs_only_what_changed(daemon, bus, make_bus, broker, dbus):
    shed = make_bus("shed").start()
    for each in (bus, shed):
        each.repeat(BATTERY)
    outputs = (broker.section, dbus.section)
    daemon.start(pack_section(bus, timeout_s=60), *outputs)
    mqtt = broker.subscribe()
    mqtt.wait("availability", "online")
    dbus.wait_items({"/Connected": 1})
    owner, announced = dbus.owner(), len(mqtt.payloads("packgate/main/availability"))

    assert not daemon.reload(pack_section(bus, timeout_s="soon"))
    assert f'{daemon.ini}:3: timeout_s: "soon" is not valid' in daemon.log
    assert daemon.reload(pack_section(shed, "shed"),
                         pack_section(bus, timeout_s=50, current_sign="discharge-positive"), *outputs)
    mqtt.wait_state(current_a=25.1)
    mqtt.wait("availability", "online", "shed")
    dbus.wait_items({"/Soc": 67}, "shed")
    assert (dbus.owner(), len(mqtt.payloads("packgate/main/availability"))) == (owner, announced)

    assert daemon.reload(pack_section(shed, "shed"), broker.section)
    mqtt.wait("availability", "offline")
    assert dbus.items() is None and dbus.items("shed") is None


def test_status_and_cells_for_people(daemon, bus, make_bus):
    bus.repeat(BATTERY + module_frames(0, 0, 2, [3700, 3690]) + module_frames(0, 1, 2, [3712, 3701]))
    daemon.start(pack_section(bus, label="Garage"), pack_section(make_bus("spare"), "spare"))
    daemon.wait_state(cell_max_mv=3712)
    rows = [" ".join(line.split()) for line in daemon.ctl("status").stdout.splitlines()]
    assert {"main (Garage): online", "Voltage 48.97 V", "Current -25.10 A", "Alarms none",
            "spare: OFFLINE, never heard"} <= set(rows)
    cells = daemon.ctl("cells", "main").stdout
    assert "3700  3690v" in cells and "3712^ 3701" in cells and "spread 22 mV" in cells
    modules = json.loads(daemon.ctl("--json", "cells").stdout)["packs"][0]["modules"]
    assert [module["cells_mv"] for module in modules] == [[3700, 3690], [3712, 3701]]


def test_packgatectl_names_the_cause(daemon, bus):
    daemon.configure(pack_section(bus))
    result = daemon.ctl("status")
    assert result.returncode == 1 and "no packgated is running" in result.stderr
    daemon.start()
    for arguments, status, cause in [(["status", "mian"], 1, "the packs are: main"),
                                     (["staus"], 2, 'did you mean "status"'),
                                     (["cells", "a", "b"], 2, "Usage")]:
        result = daemon.ctl(*arguments)
        assert (result.returncode, result.stdout) == (status, "") and cause in result.stderr
    daemon.configure(pack_section(bus, dialekt="sma"))
    result = daemon.ctl("reload")
    assert result.returncode == 1 and 'did you mean "dialect"' in result.stderr
    assert daemon.status()["name"] == "main"


def test_idle_and_confused_clients_lock_nobody_out(daemon, bus):
    daemon.start(pack_section(bus))
    clients = []
    for _ in range(40):
        clients.append(socket.socket(socket.AF_UNIX))
        clients[-1].connect(str(daemon.state_dir / "control"))
    requests = {b"\xff{]\n": "not a JSON object", b"[" * 32768: "longer than 32768 bytes",
                b'{"version":2,"request":"status"}\n': "does not know this request"}
    for client, (request, words) in zip(clients[-3:], requests.items()):
        client.sendall(request)
        assert words in json.load(client.makefile())["error"]
    assert daemon.status()["name"] == "main"
    for client in clients:
        client.close()


def test_a_second_daemon_leaves_the_first_its_socket(daemon, bus, folder):
    (folder / "second").mkdir()
    second = Daemon(folder / "second")
    daemon.state_dir = second.state_dir = folder / ("deep" * 30) / "state"
    daemon.start(pack_section(bus))
    try:
        second.start(pack_section(bus, "other")).wait_log("another packgated has it")
        assert daemon.status()["name"] == "main"
    finally:
        second.stop()


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can run packgatectl as another user")
def test_changes_need_root_or_the_daemons_group(daemon, bus, folder):
    daemon.start(pack_section(bus))
    program = shutil.copy(PACKGATECTL, folder)
    for path in (folder, daemon.state_dir, daemon.ini, program):
        os.chmod(path, 0o755)

    def as_nobody(command, groups):
        return subprocess.run([program, "-c", daemon.ini, command], user=65534, group=65534,
                              extra_groups=groups, capture_output=True, text=True)
    assert as_nobody("status", []).returncode == 0
    refused = as_nobody("reload", [])
    assert refused.returncode == 1 and "only root and members" in refused.stderr
    assert "reloaded" not in daemon.log
    assert as_nobody("reload", [os.getegid()]).returncode == 0
