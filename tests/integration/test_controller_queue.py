"""Requests that wait for a controller which is heard, but slow to answer or losing its answers."""
import json
import socket
import struct
from contextlib import ExitStack

import pytest

from tests.support import link
from tests.support.daemon import pack_section
from tests.support.sim import run
from tests.support.wait import DEADLINE_S


class SlowController:
    """Repeats the status of a simulated one. While `busy`, it keeps the command in hand waiting."""

    def __init__(self, bus, folder):
        trace = run(folder, "3000 end")
        latest = {data[0]: f"59B#{data.hex()}" for _, data in trace.frames(0x59B)}
        self.status = ["59A#0000000000000000", *(latest[page] for page in sorted(latest))]
        self.bus, self.busy, self.commands = bus, False, []
        bus.on_frame = self.take
        bus.repeat(lambda: self.status + [self.answer(*command) for command in self.commands[-1:]])

    def take(self, frame):
        self.commands.append(struct.unpack("<BBHi", bytes.fromhex(frame[4:])))

    def answer(self, code, tag, key, value):
        """A list of settings ends with a wrong checksum, as if some of it were lost."""
        if self.busy:
            reply = (link.EVENT_WORD, tag, 0, 0)
        else:
            reply = (link.SETTING, tag, 0, 1) if code == link.READ else (link.RESULT, tag, link.ACCEPTED, 0)
        return "59C#" + struct.pack("<BBHi", *reply).hex()

    def values_sent(self, wanted):
        return {value for code, _, _, value in self.commands if code == wanted}


@pytest.fixture
def controller(daemon, bus, folder, broker):
    made = SlowController(bus, folder)
    daemon.start(pack_section(bus, remote_control="yes"), broker.section).wait_state(boot_count=1)
    return made


@pytest.fixture
def ask(daemon):
    with ExitStack() as stack:
        def send(request):
            client = stack.enter_context(socket.socket(socket.AF_UNIX))
            client.settimeout(DEADLINE_S)
            client.connect(str(daemon.state_dir / "control"))
            client.sendall(json.dumps({"version": 1, "request": request}).encode() + b"\n")
            daemon.status()  # by its answer, the daemon has taken this one
            return client
        yield send


def answer_to(client):
    with client.makefile() as file:
        return json.load(file)


def test_eight_wait_and_a_stop_still_gets_in(controller, ask, broker):
    mqtt = broker.subscribe()
    mqtt.wait("remote", lambda remote: remote["online"])
    controller.busy = True
    waiting = [ask("reset-fault")] + [ask("events") for _ in range(7)]
    for request in ("get", "start"):
        assert "too many requests" in answer_to(ask(request))["error"]
    for command in ({"command": "charge_max_a", "value": 5}, {"command": "stop"}):
        mqtt.client.publish("packgate/main/command", json.dumps(command))
    mqtt.wait("result", lambda result: result["error"] == "rate_limited")
    waiting.append(ask("stop"))
    controller.busy = False
    assert ["error" in answer_to(client) for client in waiting] == [False] * 9
    assert controller.values_sent(link.STOP) == {1}
    results = map(json.loads, mqtt.payloads("packgate/main/result"))
    refused = [result["command"] for result in results if result.get("error") == "rate_limited"]
    assert refused == ["charge_max_a"]


def test_only_a_stop_is_carried_out_for_a_caller_who_gave_up(daemon, controller, ask):
    controller.busy = True
    ask("why")
    for request in ("stop", "start", "reset-fault"):
        ask(request).close()
    last = ask("events")
    controller.busy = False
    answer_to(last)
    assert controller.values_sent(link.STOP) == {1} and not controller.values_sent(link.RESET_FAULTS)


def test_a_lost_answer_is_never_reported_as_nothing_done(daemon, controller):
    result = daemon.ctl("start")
    assert result.returncode == 0 and controller.values_sent(link.STOP) == {link.UNKNOWN}
    result = daemon.ctl("set", "charge_max_a", "5")
    assert result.returncode == 1 and "it may have obeyed" in result.stderr
