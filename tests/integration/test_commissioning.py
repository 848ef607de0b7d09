"""packgatectl scan, doctor and watch, the example ini files, and bash completion."""
import json
import os
import pty
import re
import select
import subprocess

import pytest

from tests.support.bus import BATTERY, HIGH_VOLTAGE_ALARM, module_frames
from tests.support.daemon import pack_section
from tests.support.ini import settings_section
from tests.support.packs import PACKS
from tests.support.paths import PACKGATECTL, PACKGATED, ROOT, SIM, reference_file
from tests.support.wait import DEADLINE_S, wait_for

EXAMPLES = ROOT / "etc/examples"


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, timeout=DEADLINE_S, **options)


def accepted(folder, ini):
    (folder / "scanned.ini").write_text(ini)
    check = run(PACKGATED, "-c", folder / "scanned.ini", "--check-config")
    assert check.returncode == 0, check.stderr + ini
    return ini


def scan(folder, *arguments):
    result = run(PACKGATECTL, "scan", *arguments)
    assert result.returncode == 0, result.stderr
    return accepted(folder, result.stdout)


def scan_until(folder, sim, words):
    """On a loaded machine, the simulator may not get through a round of frames in one scan."""
    def heard():
        ini = run(PACKGATECTL, "scan", sim.interface, "--seconds", "1").stdout
        return words in ini and ini
    return accepted(folder, wait_for(heard, words))


def devices_in(folder, log):
    scan(folder, "can0", "--log", log)
    survey = json.loads(run(PACKGATECTL, "scan", "can0", "--json", "--log", log).stdout)
    return {(device["kind"], device["name"], device["count"]) for device in survey["devices"]}


def test_scan_names_what_is_there_and_sends_nothing(folder, bus):
    bus.repeat([*BATTERY, "35E#" + b"A;[x]".hex(), *module_frames(0, 0, 1, [3600] * 6),
                "305#0000000000000000", "18FF50E5#0FA0006400000000", "521#000000000000",
                "7AB#00", "00000123#00"])
    ini = scan(folder, bus.interface)
    for words in ["Battery in the dialect victron, named A;[x]", "Battery Gateway, port 1: running", "IVT-S",
                  "Elcon", "An inverter", "does not know: 7AB 00000123\n", f"\ninterface = {bus.interface}\n",
                  "\n;gateway_port1_modules = 1\n"]:
        assert words in ini
    assert "[settings" not in ini and bus.received == []


def test_scan_finds_a_controller_and_guesses_no_setting(folder, sim):
    ini = scan_until(folder, sim.start(), "packgate controller on simpbms-v2")
    assert "LEM CAB" in ini
    assert "Gateway" not in ini and "Battery in" not in ini
    assert re.search(r"^\[settings.main\]\n(;.*\n)+\n", ini, re.M)


@pytest.mark.parametrize("capture, expected", [
    ("cells/bmw-i3-balancing.txt", {("modules", "bmw-i3")}),
    ("cells/outlander-2-cmus.csv", {("modules", "outlander or imiev")}),
    ("cells/volt-slaves-resting.csv", {("modules", "volt")}),
    ("devices/simpbms-eltek-cab-charging.csv",
     {("battery", "simpbms"), ("charger", "eltek"), ("current_sensor", "cab300 or cab500")}),
    ("inverter/deye-se-f12c-charging.log", {("battery", "deye")}),
    ("inverter/pylontech-us3000d-victron.txt", {("battery", "pylontech")}),
    ("inverter/byd-lvs-premium.txt", {("battery", "victron")}),
    ("inverter/lg-resu10.txt", {("battery", "lg")})])
def test_scan_recognises_real_traffic(folder, capture, expected):
    found = devices_in(folder, reference_file(f"captures/{capture}"))
    assert {(kind, name) for kind, name, _ in found if kind != "inverter"} == expected


@pytest.mark.parametrize("settings, expected", [
    (PACKS["vw"].settings, "VW modules: 8"), (PACKS["bmw-i3"].settings, "BMW i3 modules: 8"),
    (PACKS["imiev"].settings, "Mitsubishi modules: 12"),
    *(({"mode": "ev", "module_count": 11, "cells_in_series": 66, "charger": charger}, name)
      for charger, name in [("brusa", "Brusa"), ("volt", "Volt charger"),
                            ("eltek", "Eltek"), ("coda", "Coda")])])
def test_scan_recognises_simulated_devices(folder, sim, settings, expected):
    sim.start(settings)
    if "charger" in settings:
        sim.do("mains on")
        sim.wait_state("charge")
    ini = scan_until(folder, sim, expected)
    assert len(re.findall(r"^;   (?!packgate controller|LEM CAB|IDs that|An inverter)", ini, re.M)) == 1, ini


def test_scan_explains_silence_and_wrong_usage(folder, bus):
    for arguments, status, words in [
            ([bus.interface, "--seconds", "1"], 1, "nothing is heard"),
            ([f"unix:{folder}/none"], 1, "nothing listens there"),
            (["can0", "--log", folder / "none"], 1, "cannot read"), ([], 2, "Usage"),
            (["can0", "--seconds", "0"], 2, "Usage"), (["can0,can1"], 2, "one SocketCAN interface")]:
        result = run(PACKGATECTL, "scan", *arguments)
        assert (result.returncode, result.stdout) == (status, "") and words in result.stderr


def test_scan_counts_the_lines_that_it_cannot_read():
    result = run(PACKGATECTL, "scan", "can0", "--log", "-", input="355#14006400\n35\n")
    assert result.returncode == 0 and "1 unreadable line skipped, the first at line 2" in result.stderr


def problems(daemon):
    result = daemon.ctl("doctor", "--json")
    found = {check["subject"]: f"{check['text']} {check['remedy']}"
             for check in json.loads(result.stdout)["checks"] if check["verdict"] == "problem"}
    assert result.returncode == bool(found)
    return found


def test_doctor_follows_the_chain_to_a_healthy_pack(daemon, make_bus):
    bus = make_bus("main")
    daemon.configure(pack_section(bus, colour="red"))
    assert "colour" in daemon.ctl("doctor").stderr and "ini file" in problems(daemon)
    daemon.configure(pack_section(bus))
    found = problems(daemon)
    assert found.keys() == {"daemon", "bus"} and "nothing listens" in found["bus"]
    bus.start().repeat(["7AB#00"])
    daemon.start().wait_status(lambda status: status["bus"]["up"])
    assert "hears no battery" in problems(daemon)["battery"]
    bus.repeat(BATTERY)
    daemon.wait_state(online=True, alarms=[])
    assert problems(daemon) == {} and "ok       main battery: online" in daemon.ctl("doctor").stdout
    assert bus.received == []


def test_doctor_explains_refusals(daemon, sim, idle_broker, idle_dbus):
    broker = idle_broker.start(login=("ann", "right"))
    # The file is sound, but this board cannot read such modules.
    daemon.start(pack_section(sim.start()), settings_section(**PACKS["kona"].settings),
                 f"[mqtt]\nport = {broker.guarded_port}\n", idle_dbus.start(may_own=False).section)
    for words in ["settings refused", "not authorised", "policy forbids"]:
        daemon.wait_log(words)
    found = problems(daemon)
    assert "refuses this login" in found["mqtt"] and "/etc/dbus-1/system.d" in found["dbus"]
    assert "keeps the settings that it had" in found["settings"]


def test_watch_is_live_and_says_when_the_daemon_is_gone(daemon, bus):
    bus.repeat([*BATTERY, *module_frames(0, 0, 1, [3600, 3650, 3700])])
    daemon.configure(pack_section(bus))
    assert daemon.ctl("watch").returncode == 1
    daemon.start()
    ours, theirs = pty.openpty()
    watch = subprocess.Popen([PACKGATECTL, "-c", daemon.ini, "watch"], stdout=theirs, stderr=theirs)

    def expect(*texts):
        seen = bytearray()

        def shown():
            while select.select([ours], [], [], 0)[0]:
                seen.extend(os.read(ours, 4096))
            return all(text.encode() in seen for text in texts)
        wait_for(shown, lambda: f"{texts} in {seen}")
    try:
        expect("\033[H", "main: online", "48.97 V", "100.0 A up to 56.80 V", "▁▅█")
        bus.repeat([*BATTERY[:3], HIGH_VOLTAGE_ALARM])
        expect("ALARMS     high_voltage")
        daemon.freeze()
        expect("No answer from packgated")
        daemon.kill()
        daemon.start()
        expect("main: online")
    finally:
        watch.kill()
        watch.wait()
        os.close(ours)
        os.close(theirs)


@pytest.mark.parametrize("name, events, states", [
    ("tesla-victron", "", ["running"]), ("gateway", "", ["gateway"]), ("bought-battery", "", []),
    ("ev-elcon", "2000 input key on\n8000 input key off\n20000 mains on\n", ["drive", "charge"])])
def test_the_examples_are_accepted_and_work(name, events, states):
    assert len(list(EXAMPLES.iterdir())) == 4
    result = run(PACKGATED, "-c", EXAMPLES / f"{name}.ini", "--check-config")
    assert (result.returncode, result.stderr) == (0, "")
    if states:
        result = run(SIM, "-c", EXAMPLES / f"{name}.ini", "--trace", "events", "--scenario", "-",
                     input=events + "60000 end\n")
        assert result.returncode == 0, result.stderr
        reached = re.findall(r'"state": "(\w+)"', result.stdout)
        assert set(states) <= set(reached) and reached[-1] == states[-1]
        assert '"fault":' not in result.stdout


def test_bash_completes_commands_packs_and_keys(daemon, sim):
    daemon.start(pack_section(sim.start()), settings_section()).wait_state(online=True)

    def complete(*words):
        script = '. "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _packgatectl; echo "${COMPREPLY[@]}"'
        return run("bash", "-c", script, ROOT / "etc/packgatectl.bash", PACKGATECTL, "-c", daemon.ini,
                   *words).stdout.split()
    assert complete("doc") == ["doctor"]
    assert complete("watch", "") == ["main"]
    assert complete("scan", "--s") == ["--seconds"]
    assert complete("flash", "--n") == ["--node"]
    assert complete("decode", "") == []
    wait_for(lambda: complete("set", "main", "charge_max") == ["charge_max_a"], "a key")
