"""The names that a running system publishes, against those that were promised."""
import json
import re

import pytest

from tests.compatibility import snapshot
from tests.compatibility.snapshot import fields
from tests.support.daemon import pack_section
from tests.support.ini import section, settings_section
from tests.support.wait import wait_for
from tests.support.web import Web


def mqtt_names(subscriber, pack="main"):
    names = set()
    for topic, payload in list(subscriber.messages):
        if pack not in topic:
            continue
        value = json.loads(payload) if payload.startswith(("{", "[")) else None
        if topic.startswith("homeassistant/"):
            names |= {f"entity {entity['unique_id']}" for entity in value["components"].values()
                      if "unique_id" in entity}
        names |= fields(f"topic {topic} ", value if topic.startswith(f"packgate/{pack}/") else None)
    return {name.strip() for name in names}


def web_names(web):
    names = {f"route {path}" for path in ("/", "/metrics") if web.request(path).status == 200}
    for route in ("status", "history?pack=main", "events?pack=main"):
        names |= fields(f"route /api/v1/{route} ", web.json(route))
    for name, labels in re.findall(r"^(\w+)(\{.*\})? ", web.request("/metrics").text, re.MULTILINE):
        names.add(f"metric {name}")
        names |= {f"metric {name} label {label}" for label in re.findall(r'(\w+)="', labels)}
    return {name.strip() for name in names}


def ctl_names(daemon, *commands):
    names = set()
    for command in commands:
        printed = daemon.ctl("--json", *command).stdout
        names |= fields(f"packgatectl {command[0]} ", json.loads(printed or "null"))
    return {name.strip() for name in names}


def dbus_names(dbus, pack):
    return {f"dbus {path}" for path in dbus.items(pack) or ()}


def check_once_seen(name, look):
    """Not everything is published at once, so it looks until every promise has been kept."""
    seen = set()

    def missing():
        return snapshot.broken(snapshot.read(name), seen)

    wait_for(lambda: seen.update(look()) or not missing(), lambda: "\n".join(missing()))
    # At rest, the sensor's noise decides whether there is a time to go. The tables hold that reading's names.
    snapshot.check(name, {line for line in seen if not re.match("(entity|metric) .*time_to_go", line)})


@pytest.fixture
def sim(sim):
    return sim.start()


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

    check_once_seen("published", lambda: {
        *mqtt_names(subscriber), *web_names(web), *dbus_names(dbus, "main"),
        *ctl_names(daemon, ["status"], ["cells"], ["why"], ["events"], ["get", "mode"])})
    check_once_seen("commissioning", lambda: ctl_names(
        daemon, ["doctor"], ["flash", "--list"], ["scan", sim.interface, "--seconds", "1"]))


def test_what_a_bank_publishes(daemon, sim, make_bus, broker, dbus):
    web, subscriber, inverter = Web(), broker.subscribe(), make_bus("inverter").start()
    daemon.start(pack_section(sim), broker.section, dbus.section, web.section, section(
        "bank.house", {"packs": "main", "inverter": "victron", "interface": inverter.interface}))
    subscriber.wait("state", lambda state: state["charge_current_limit_a"], "house")
    wait_for(lambda: inverter.received and dbus.items("house"), "the bank")

    def metrics():
        return re.findall(r'^(\w+)\{pack="house"', web.request("/metrics").text, re.MULTILINE)

    check_once_seen("bank", lambda: {
        *mqtt_names(subscriber, "house"), *dbus_names(dbus, "house"),
        *ctl_names(daemon, ["status", "house"], ["why", "house"]),
        *(f"metric {name}" for name in metrics()),
        *(f"inverter frame 0x{frame.split('#')[0]}" for frame in list(inverter.received))})
