"""The public names, as the programs of this build show them, against those that were promised."""
import json
import re
import subprocess

import pytest

from tests.compatibility import snapshot
from tests.support.daemon import pack_section
from tests.support.live_sim import LiveSim, settings_section
from tests.support.paths import BUILD, PACKGATECTL, PACKGATED, ROOT, SIM
from tests.support.wait import wait_for
from tests.support.web import Web


def output_of(*command):
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout


@pytest.mark.parametrize("promise, line, kept", [
    ("fault hot id 3", "fault hot id 3", True), ("fault hot id 3", "fault hot id 30", False),
    ("mode: ev, ess", "mode: ev, ess, boat", True), ("mode: ev, ess", "mode: ev, boat, ess", False),
    ("mode: ev, ess", "mode: ev, essex", False), ("mode: ev, ess", "mode: ev", False),
    ("a from -5 to 9", "a from -6 to 10", True), ("a from -5 to 9", "a from -4 to 9", False),
    ("a from -5 to 9", "a from -5 to 8", False), ("a from -5 to 9", "b from -5 to 9", False),
])
def test_additions_pass_and_changes_fail(promise, line, kept):
    assert snapshot.broken([promise], [line, "something new"]) == ([] if kept else [promise])


def test_tables():
    snapshot.check("tables", output_of(BUILD / "tests/compatibility/packgate-tables").splitlines())


def test_command_lines(tmp_path):
    lines = []
    for program in (PACKGATED, PACKGATECTL, SIM):
        usage = output_of(program, "--help")
        lines += [f"{program.name} {flag}" for flag in re.findall(r"(?<![\w-])--?[a-z][a-z-]*", usage)]
    commands = re.findall(r"^  ([a-z][a-z-]+) ", output_of(PACKGATECTL, "--help"), re.MULTILINE)
    lines += [f"packgatectl {command}" for command in commands]
    (tmp_path / "sim.ini").write_text(settings_section())
    events = output_of(SIM, "-c", tmp_path / "sim.ini", "--events")
    lines += ["scenario " + re.sub(r"<-?\d.*?>", "<number>", line.split("#")[0]).strip()
              for line in events.splitlines()]
    snapshot.check("commands", lines)


def test_frames():
    """The unit tests hold the DBC file to the encoders."""
    lines, frame = [], None
    for line in (ROOT / "etc/packgate.dbc").read_text().splitlines():
        if found := re.match(r"BO_ (\d+) (\w+):", line):
            frame = f"0x{int(found[1]):03X} {found[2]}"
        elif found := re.match(r' SG_ (.*) : (.*) \[.*\] (".*")', line):
            lines.append(" ".join([frame, *found.groups()]))
    snapshot.check("frames", lines)


def fields(prefix, value):
    """The path to every member, with [] for the elements of a list."""
    if isinstance(value, dict):
        return {prefix}.union(*(fields(f"{prefix}.{key}", member) for key, member in value.items()))
    if isinstance(value, list):
        return {prefix}.union(*(fields(f"{prefix}[]", element) for element in value))
    return {prefix}


def mqtt_names(subscriber):
    names = set()
    for topic, payload in list(subscriber.messages):
        value = json.loads(payload) if payload.startswith(("{", "[")) else None
        if topic.startswith("homeassistant/"):
            names |= {f"entity {entity['unique_id']}" for entity in value["components"].values()
                      if "unique_id" in entity}
        names |= fields(f"topic {topic} ", value if topic.startswith("packgate/main/") else None)
    return {name.strip() for name in names}


def web_names(web):
    names = {f"route {path}" for path in ("/", "/metrics") if web.request(path).status == 200}
    for route in ("status", "history?pack=main", "events?pack=main"):
        names |= fields(f"route /api/v1/{route} ", web.json(route))
    for name, labels in re.findall(r"^(\w+)(\{.*\})? ", web.request("/metrics").text, re.MULTILINE):
        names.add(f"metric {name}")
        names |= {f"metric {name} label {label}" for label in re.findall(r'(\w+)="', labels)}
    return {name.strip() for name in names}


def ctl_names(daemon):
    names = set()
    for command in (["status"], ["cells"], ["why", "main"], ["events", "main"], ["get", "main", "mode"]):
        names |= fields(f"packgatectl {command[0]} ", json.loads(daemon.ctl("--json", *command).stdout))
    return {name.strip() for name in names}


@pytest.fixture
def sim(folder):
    made = LiveSim(folder).start()
    yield made
    made.stop()


def test_what_a_running_system_publishes(daemon, sim, broker, dbus):
    """A pack that has taken a command and tripped, so that every kind of message has appeared."""
    web, subscriber = Web(), broker.subscribe()
    daemon.start(pack_section(sim, remote_control="yes"), settings_section(), broker.section,
                 dbus.section, web.section)
    subscriber.wait_state(state="running")
    subscriber.wait("remote", lambda remote: remote["online"])
    for name, outcome in (("what", "error"), ("charge_max_a", "done")):
        command = {"command": name, "value": 5, "expires_s": 600, "id": "a"}
        subscriber.client.publish("packgate/main/command", json.dumps(command))
        subscriber.wait("result", lambda result: result["result"] == outcome)
    sim.do("cell 1 mv 4600")
    subscriber.wait_state(state="fault")
    wait_for(lambda: '"trip"' in "".join(subscriber.payloads("packgate/main/event")), "the trip")

    seen = set()

    def everything_was_seen():
        seen.update(mqtt_names(subscriber), web_names(web), ctl_names(daemon),
                    (f"dbus {path}" for path in dbus.items() or ()))
        return not snapshot.broken(snapshot.read("published"), seen)

    wait_for(everything_was_seen, lambda: "\n".join(snapshot.broken(snapshot.read("published"), seen)))
    # At rest, the sensor's noise decides whether there is a time to go. The tables hold that reading's names.
    snapshot.check("published", {name for name in seen if not re.match("(entity|metric) .*time_to_go", name)})
