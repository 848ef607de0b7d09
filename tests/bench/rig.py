"""A private broker, D-Bus and daemon, buses that packgate-bench-send fills, and what a process costs."""
import contextlib
import socket
import subprocess
import time
from pathlib import Path

from tests.bench import traffic
from tests.support.broker import Broker
from tests.support.daemon import Daemon, pack_section
from tests.support.dbus import DBus
from tests.support.paths import BUILD
from tests.support.wait import DEADLINE_S

SEND = BUILD / "tests/bench/packgate-bench-send"
READ = BUILD / "tests/bench/packgate-bench-read"
WARM_UP_S = 3


def processor_s(pid):
    """User and system time, counted by the scheduler and not by ticks."""
    threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(path.read_text().split()[0]) for path in threads) / 1e9


def status_number(pid, name):
    """From /proc/PID/status. Sizes are in KiB. 0 once the process has ended."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next((int(line.split()[1]) for line in lines if line.startswith(name + ":")), 0)


def wake_ups(pid):
    return status_number(pid, "voluntary_ctxt_switches")


class Rig(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.broker, self.dbus, self.daemon = Broker(folder), DBus(folder), Daemon(folder)
        self.listeners, self.buses, self.packs = [], [], []
        self.sent = 0
        self._sockets = self.enter_context(contextlib.ExitStack())  # closed last, so that no reader complains
        for process in (self.broker, self.dbus, self.daemon):
            self.callback(process.stop)

    def listen(self, name):
        listener = self._sockets.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET))
        listener.bind(str(self.folder / f"{name}.can"))
        listener.listen()
        listener.settimeout(DEADLINE_S)
        self.listeners.append(listener)
        return listener.getsockname()

    def accept(self):
        while self.listeners:
            self.buses.append(self._sockets.enter_context(self.listeners.pop(0).accept()[0]))
            self.buses[-1].setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 2 << 20)

    def start(self, pack_count=1, *sections):
        self.packs = ["main", *(f"pack{number}" for number in range(2, pack_count + 1))]
        self.daemon.start(*(pack_section("unix:" + self.listen(name), name) for name in self.packs),
                          self.broker.start().section, self.dbus.start().section, *sections)
        self.accept()
        for name in self.packs:
            self.daemon.wait_status(lambda pack: pack["links"]["mqtt"]["up"] and pack["links"]["dbus"]["up"],
                                    name)
        return self.daemon.process.pid

    def spawn(self, *command, **options):
        process = self.enter_context(subprocess.Popen([str(word) for word in command],
                                                      env=self.daemon.environment, **options))
        self.callback(process.kill)
        return process

    def send(self, path, rate, count, *options):
        descriptors = [bus.fileno() for bus in self.buses]
        return self.spawn(SEND, *options, path, rate, count, *descriptors, pass_fds=descriptors,
                          stdout=subprocess.PIPE)

    def play(self, path, count, rate=traffic.RATE):
        """Returns (mark, time of sending in ns) for each marked frame."""
        sender = self.send(path, rate, count)
        marks = [tuple(map(int, line.split())) for line in sender.stdout]
        assert sender.wait() == 0
        self.sent += count
        return marks

    def shares(self, path, seconds, pids):
        """Fills the buses, and returns the percentage of one core that each process takes once it is warm."""
        self.play(path, WARM_UP_S * traffic.RATE)
        began, before = time.monotonic(), [processor_s(pid) for pid in pids]
        self.play(path, seconds * traffic.RATE)
        elapsed_s = time.monotonic() - began
        return [100 * (processor_s(pid) - used) / elapsed_s for pid, used in zip(pids, before)]

    def check(self):
        """A figure counts only if the daemon did the whole job."""
        for name in self.packs:
            pack = self.daemon.wait_status(lambda pack: pack["bus"]["received"] == self.sent, name)
            assert pack["links"]["mqtt"]["up"] and pack["links"]["dbus"]["up"], pack["links"]
            assert pack["state"]["state"] == "running" and len(self.daemon.modules(name)) == 16, pack["state"]
