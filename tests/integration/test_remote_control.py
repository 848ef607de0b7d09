"""Commands over MQTT, against the real firmware in the simulator."""
import json

import pytest

from tests.support.bus import BATTERY
from tests.support.daemon import pack_section
from tests.support.wait import includes, wait_for

COMMAND = "packgate/main/command"
SETTINGS = {"charge_max_a": 50, "discharge_max_a": 80, "limit_rise_s": 1}


@pytest.fixture
def sim(sim):
    return sim.start(SETTINGS)


class Remote:
    def __init__(self, broker):
        self.mqtt = broker.subscribe("packgate/#")
        self.sent = 0

    def results(self, **fields):
        results = map(json.loads, self.mqtt.payloads("packgate/main/result"))
        return [result for result in results if includes(result, fields)]

    def wait_result(self, count=1, **fields):
        return wait_for(lambda: self.results(**fields)[count - 1:], lambda: (fields, self.results()))[0]

    def ask(self, command, retain=False, **fields):
        self.sent += 1
        payload = json.dumps({"command": command, "id": str(self.sent), **fields})
        self.mqtt.client.publish(COMMAND, payload, retain=retain)
        return self.wait_result(id=str(self.sent))

    def wait_in_force(self, **expected):
        return self.mqtt.wait("remote", lambda remote: includes(remote, {"online": True, **expected}))


@pytest.fixture
def remote(daemon, sim, broker):
    made = Remote(broker)
    daemon.start(pack_section(sim, remote_control="yes"), broker.section)
    made.wait_in_force(stop=False, charge_max_a=None)
    made.mqtt.wait_state(state="running", charge_current_limit_a=50, discharge_current_limit_a=80)
    return made


def test_commands_tighten_and_are_acknowledged_with_their_effect(remote):
    assert includes(remote.ask("charge_max_a", value=12.3), {
        "result": "done", "value": 12.3, "charge_current_limit_a": 12.3, "charge_limit_reason": "remote"})
    assert includes(remote.ask("discharge_max_a", value=500), {
        "result": "done", "discharge_current_limit_a": 80, "discharge_limit_reason": "maximum"})
    before_v = remote.mqtt.latest("state")["charge_voltage_limit_v"]
    assert remote.ask("storage", value=True)["value"] is True
    remote.mqtt.wait("state", lambda state: state["charge_voltage_limit_v"] < before_v)
    assert includes(remote.ask("soc_ceiling_percent", value=20), {
        "result": "done", "charge_current_limit_a": 0, "charge_limit_reason": "soc_ceiling"})
    remote.wait_in_force(charge_max_a=12.3, discharge_max_a=500, soc_ceiling_percent=20, storage=True)
    for command, value in [("storage", False), ("soc_ceiling_percent", None), ("charge_max_a", None)]:
        assert remote.ask(command, value=value)["result"] == "done"
    remote.wait_in_force(charge_max_a=None, soc_ceiling_percent=None, storage=False)
    remote.mqtt.wait_state(charge_current_limit_a=50)


def test_a_command_expires_even_without_the_daemon(daemon, sim, remote):
    remote.ask("charge_max_a", value=5, expires_s=3)
    remote.wait_result(command="charge_max_a", result="expired")
    remote.wait_in_force(charge_max_a=None, expires_s={})

    assert remote.ask("stop", expires_s=4)["result"] == "done"
    daemon.kill()
    remote.mqtt.wait("remote", lambda remote: not remote["online"] and remote["stop"] is None)
    wait_for(lambda: "stopped" in [line["state"] for line in sim.lines("state")], "the stop")
    sim.wait_state("running")
    daemon.start()
    remote.wait_result(command="stop", result="expired")
    assert not remote.results(result="restored")


def test_a_renewed_cap_outlives_a_crash_that_kept_the_renewal_from_the_file(daemon, remote):
    remote.ask("charge_max_a", value=5, expires_s=3000)
    daemon.kill()
    (daemon.state_dir / "main.commands.json").write_text(
        json.dumps({"version": 1, "charge_max_a": {"value": 5000, "left_s": 0}}))
    remote.mqtt.wait("remote", lambda remote: not remote["online"])
    daemon.start()
    remote.wait_in_force()
    assert remote.ask("discharge_max_a", value=9)["charge_current_limit_a"] == 5
    assert not remote.results(result="expired")


def test_commands_outlive_the_daemon_and_the_controller(daemon, sim, remote):
    remote.ask("charge_max_a", value=7, expires_s=3000)
    remote.ask("stop")
    sim.do("power off", "store state blank", "power on")
    remote.wait_result(command="stop", result="restored")
    remote.wait_result(command="charge_max_a", result="restored")
    daemon.wait_log("the controller has lost the command stop")

    daemon.kill()
    sim.do("power off", "store state blank", "power on")
    sim.wait_state("running")
    daemon.start()
    remote.wait_result(2, command="charge_max_a", result="restored")
    sim.wait_state("stopped")
    assert 2700 < remote.wait_in_force(stop=True, charge_max_a=7)["expires_s"]["charge_max_a"] < 3000
    assert remote.ask("start")["result"] == "done"
    remote.mqtt.wait_state(state="running", charge_current_limit_a=7)


def test_a_stop_on_site_can_be_ended_only_there(daemon, sim, broker, remote):
    remote.ask("charge_max_a", value=7)
    assert daemon.ctl("stop").returncode == 0
    assert remote.ask("start")["error"] == "stopped_locally"
    assert remote.ask("stop", expires_s=1)["error"] == "stopped_locally"
    sim.do("power cycle")
    remote.wait_result(command="charge_max_a", result="restored")

    assert daemon.reload(pack_section(sim), broker.section)
    daemon.wait_log("command charge_max_a: expired")
    daemon.wait_state(state="stopped")
    assert daemon.ctl("start").returncode == 0
    daemon.wait_state(state="running", charge_current_limit_a=50)


def test_a_reset_succeeds_only_when_the_fault_has_gone(daemon, sim, remote):
    sim.do("cell 4 mv 4600")
    remote.mqtt.wait("state", lambda state: any(fault["latched"] for fault in state["faults"]))
    result = remote.ask("reset_fault")
    assert result["error"] == "fault_remains" and "cell_overvoltage at module 1 cell 4" in result["detail"]
    sim.do("cell 4 free")
    assert remote.ask("reset_fault")["error"] == "rate_limited"
    daemon.stop()
    remote.mqtt.wait("remote", lambda remote: not remote["online"])
    daemon.start()
    remote.wait_in_force()
    remote.mqtt.wait_state(state="fault", cell_max_mv=3700)
    assert remote.ask("reset_fault")["result"] == "done"
    remote.mqtt.wait_state(state="running")


def test_off_by_default_and_deaf_to_retained_commands(daemon, sim, broker):
    remote = Remote(broker)
    daemon.start(pack_section(sim), broker.section)
    remote.mqtt.wait_state(state="running")
    remote.mqtt.client.publish(COMMAND, '{"command": "stop", "id": "old"}', retain=True)
    remote.mqtt.wait("command", lambda _: True)
    assert remote.mqtt.latest("remote") is None

    assert daemon.reload(pack_section(sim, remote_control="yes"), broker.section)
    assert remote.wait_result(id="old")["error"] == "retained"
    assert remote.ask("stop", retain=True)["error"] == "retained"
    assert len(remote.results()) == 2 and daemon.status()["bus"]["sent"] == 0


def test_bad_commands_are_named_and_a_flood_cannot_block_a_stop(remote):
    bad = [("stop", "bad_json"), ('{"command": "stop"} x', "bad_json"), ('{"command": "stop"}\0', "bad_json"),
           ("[" * 500, "bad_json"), (" " * 513, "too_large"), ('{"command": "open"}', "unknown_command"),
           ('{"command": "stop", "expire_s": 5}', "unknown_field"),
           ('{"command": "stop", "id": 5}', "bad_id"),
           ('{"command": "start", "command": "stop"}', "unknown_field"),
           ('{"command": "stop", "value": false}', "bad_value"), ('{"command": "charge_max_a"}', "bad_value"),
           ('{"command": "storage", "value": "on"}', "bad_value"),
           ('{"command": "charge_max_a", "value": -0.001}', "out_of_range"),
           ('{"command": "charge_max_a", "value": 1e999}', "out_of_range"),
           ('{"command": "soc_ceiling_percent", "value": 101}', "out_of_range"),
           ('{"command": "stop", "expires_s": 0}', "bad_expiry"),
           ('{"command": "stop", "expires_s": 65536}', "bad_expiry"),
           ('{"command": "start", "expires_s": 5}', "bad_expiry")]
    remote.mqtt.client.publish(COMMAND, " " * 100000)
    for payload, _ in bad:
        remote.mqtt.client.publish(COMMAND, payload)
    remote.wait_result(len(bad))
    assert [result["error"] for result in remote.results()] == [error for _, error in bad]

    for _ in range(200):
        remote.mqtt.client.publish(COMMAND, '{"command": "charge_max_a", "value": 9}')
    assert remote.ask("stop")["result"] == "done"
    assert 10 <= len(remote.results(command="charge_max_a", result="done")) < 100
    assert remote.results(error="rate_limited")


def test_another_makers_battery_takes_no_commands(daemon, bus, broker):
    remote = Remote(broker)
    bus.repeat(BATTERY)
    daemon.start(pack_section(bus, remote_control="yes"), broker.section)
    remote.mqtt.wait_state(online=True)
    remote.mqtt.wait("remote", lambda remote: not remote["online"])
    assert remote.ask("stop")["error"] == "no_controller" and bus.received == []
