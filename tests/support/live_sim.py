"""packgate-sim in real time, on a unix: bus, with events typed at it."""
import json
import re
import subprocess

from tests.support.ini import section, settings_section
from tests.support.paths import SIM
from tests.support.process import Process
from tests.support.trace_names import require_known
from tests.support.wait import wait_for


class LiveSim(Process):
    def __init__(self, folder):
        super().__init__(folder / "sim.log")
        self.ini = folder / "sim.ini"
        self.path = folder / "sim.can"
        self.interface = f"unix:{self.path}"

    def start(self, settings=None, arguments=(), **sim):
        """`settings` are laid over SMALL_PACK, and the keywords are those of [sim]."""
        self.ini.write_text(settings_section(**(settings or {})) + section("sim", sim))
        self.path.unlink(missing_ok=True)
        self.spawn([SIM, "-c", self.ini, "--listen", self.path, "--trace", "events", *arguments],
                   stdin=subprocess.PIPE, text=True)
        wait_for(lambda: self.path.exists() or not self.running, "packgate-sim")
        assert self.running, self.log
        return self

    def stop(self):
        """Fails if an event was refused, or if the firmware did what hardware would not accept."""
        if not self.process:
            return None
        self.process.stdin.close()
        status = super().stop()
        assert not re.search("^stdin:", self.log, re.MULTILINE) and not self.lines("error"), self.log
        return status

    def do(self, *events):
        self.process.stdin.write("".join(f"{event}\n" for event in events))
        self.process.stdin.flush()

    def set(self, key, value):
        """Whether the controller said yes. The daemon can cut short the change, or only its answer."""
        before = len(self.lines("set"))
        self.do(f"set {key} {value}")
        return wait_for(lambda: self.lines("set")[before:], "an answer")[0]["result"] == "accepted"

    def lines(self, key):
        require_known("field", key)
        trace = [json.loads(text) for text in self.log.split("\n")[:-1] if text.startswith("{")]
        return [line for line in trace if key in line]

    def wait_state(self, state):
        wait_for(lambda: [line["state"] for line in self.lines("state")][-1:] == [state],
                 lambda: f"{state} in:\n{self.log}")

    def store(self):
        """How much the controller has written so far."""
        before = len(self.lines("store"))
        self.do("probe")
        return wait_for(lambda: self.lines("store")[before:], "a probe")[0]["store"]

    def wait_stored(self):
        """Until it has written nothing for a second of its own time."""
        def idle():
            now = self.store()
            probes = self.lines("store")
            return probes[-1]["t_ms"] - next(line["t_ms"] for line in probes if line["store"] == now) > 1000
        wait_for(idle, "the store to be idle")
