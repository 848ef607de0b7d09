"""packgate-sim --listen: its socket, its console and its live events."""
import os
import select
import socket
import subprocess
import time

import pytest

from tests.support import sim
from tests.support.bus import FRAME
from tests.support.paths import SIM
from tests.support.wait import DEADLINE_S, wait_for


class Live:
    """Nobody reads its trace, which must not hold it up."""

    def __init__(self, folder, *arguments):
        self.path, self.console = folder / "bus", folder / "console"
        self.process = subprocess.Popen(
            [SIM, "-c", sim.write_ini(folder), "--listen", self.path, "--console", self.console,
             "--speed", "10", *arguments],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)

    def connect(self):
        peer = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        wait_for(lambda: self.process.poll() is not None or not peer.connect_ex(str(self.path)), "the bus")
        assert self.process.poll() is None, self.process.stderr.read()
        wait_for(self.console.exists, "the console")
        peer.settimeout(DEADLINE_S)
        return peer

    def say(self, line):
        self.process.stdin.write(line + "\n")
        self.process.stdin.flush()


def wait_for_frame(peer, can_id, wanted=lambda data: True):
    deadline = time.monotonic() + DEADLINE_S
    while time.monotonic() < deadline:
        found_id, length, data = FRAME.unpack(peer.recv(64))
        if found_id == can_id and wanted(data[:length]):
            return data[:length]
    pytest.fail(f"no such frame {can_id:X}")


@pytest.fixture
def start(folder):
    started = []

    def launch(*arguments):
        started.append(Live(folder, *arguments))
        return started[-1]
    yield launch
    for live in started:
        live.process.kill()
        live.process.communicate()


def test_a_peer_sees_the_pack_close_and_a_typed_fault_open_it(start):
    live = start()
    with live.connect() as peer:
        wait_for_frame(peer, 0x351, lambda data: data[2:4] == b"\x2c\x01")
        live.say("no such event\ncell 4 mv 4600")
        wait_for_frame(peer, 0x351, lambda data: data[2:6] == bytes(4))
    live.say("end")
    assert live.process.wait(DEADLINE_S) == 0 and "stdin:1: " in live.process.stderr.read()
    assert not live.path.exists() and not live.console.is_symlink()


def test_peers_reach_the_controller_and_each_other_and_rubbish_harms_nothing(start):
    live = start()
    with live.connect() as asker, live.connect() as listener, live.connect():
        wait_for_frame(listener, 0x351)
        for rubbish in (b"x", bytes(72), FRAME.pack(0x598, 200, bytes(8)), FRAME.pack(0x7FFF, 0, bytes(8))):
            asker.send(rubbish)
        asker.send(FRAME.pack(0x598, 8, b"\x40\x07" + bytes(6)))
        assert wait_for_frame(listener, 0x598)[:2] == b"\x40\x07"
        assert wait_for_frame(listener, 0x59C)[:2] == b"\x62\x07"


def test_the_console_answers_on_its_pty(start):
    live = start()
    live.connect().close()
    terminal, screen = os.open(live.console, os.O_RDWR | os.O_NOCTTY), b""
    try:
        os.write(terminal, b"s")
        while b"Battery Settings" not in screen:
            assert select.select([terminal], [], [], DEADLINE_S)[0] and len(screen) < 100000
            screen += os.read(terminal, 4096)
    finally:
        os.close(terminal)


def test_a_scenario_runs_in_real_time_past_the_end_of_standard_input(start, tmp_path):
    (tmp_path / "scenario.txt").write_text("2500 cell 1 mv 4400\n3000 end")
    live = start("--scenario", tmp_path / "scenario.txt", "--trace", "events")
    output, _ = live.process.communicate("", DEADLINE_S)
    assert live.process.returncode == 0 and 2500 < sim.Trace(output).raised("cell_overvoltage") <= 2600


def test_a_socket_in_use_is_refused_and_a_stale_one_is_taken_over(start):
    first = start()
    first.connect().close()
    refused = sim.invoke("-c", first.path.with_name("sim.ini"), "--listen", first.path,
                         "--console", first.console, input="")
    assert refused.returncode == 1 and "in use" in refused.stderr
    assert first.path.exists() and first.console.exists()
    first.process.kill()
    first.process.wait()
    second = start()
    with second.connect() as peer:
        wait_for_frame(peer, 0x351)
    second.process.terminate()
    assert second.process.wait(DEADLINE_S) == 0 and not second.path.exists()


def test_a_missing_interface_is_named(tmp_path):
    result = sim.invoke("-c", sim.write_ini(tmp_path), "--interface", "no-such-can", input="")
    assert result.returncode == 1 and "no-such-can" in result.stderr
