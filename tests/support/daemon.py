"""packgated and packgatectl, with an ini file and a state directory of their own."""
import json
import os
import signal
import subprocess

from tests.support.ini import section
from tests.support.paths import PACKGATECTL, PACKGATED
from tests.support.process import Process
from tests.support.wait import DEADLINE_S, includes, wait_for


def pack_section(bus, name="main", **keys):
    """`bus` is anything with an `interface`, or the interface itself."""
    return section(f"pack.{name}", {"interface": getattr(bus, "interface", bus), **keys})


class Daemon(Process):
    def __init__(self, folder):
        super().__init__(folder / "packgated.log")
        self.ini = folder / "packgate.ini"
        self.state_dir = folder / "state"
        # Never the machine's own buses. DBus, when a test starts it, listens at this address.
        address = f"unix:path={folder / 'dbus.socket'}"
        self.environment = {**os.environ, "DBUS_SESSION_BUS_ADDRESS": address,
                            "DBUS_SYSTEM_BUS_ADDRESS": address}

    def configure(self, *sections):
        self.ini.write_text("\n".join([*sections, f"[daemon]\nstate_dir = {self.state_dir}\n"]))

    def start(self, *sections):
        """With no sections, it uses the ini file as it is."""
        if sections:
            self.configure(*sections)
        starts = self.log.count(" started with ") if self.log_path.exists() else 0
        self.spawn([PACKGATED, "-c", self.ini], env=self.environment)
        wait_for(lambda: self.log.count(" started with ") > starts or not self.running, "packgated")
        assert self.running, self.log
        return self

    def reload(self, *sections):
        """Sends SIGHUP, and returns whether the file was accepted."""
        before = len(self.log)
        self.configure(*sections)
        self.process.send_signal(signal.SIGHUP)
        wait_for(lambda: "reloaded " in self.log[before:] or "reload failed" in self.log[before:], "a reload")
        return "reloaded " in self.log[before:]

    def ctl(self, *arguments, **options):
        return subprocess.run([PACKGATECTL, "-c", self.ini, *arguments], capture_output=True, text=True,
                              timeout=DEADLINE_S, **options)

    def status(self, pack="main"):
        result = self.ctl("status", pack, "--json")
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)["packs"][0]

    def modules(self, pack="main"):
        return json.loads(self.ctl("cells", pack, "--json").stdout)["packs"][0]["modules"]

    def wait_status(self, condition, pack="main"):
        def met():
            status = self.status(pack)
            return status if condition(status) else None
        return wait_for(met, lambda: f"another status than {self.status(pack)}\n{self.log}")

    def wait_state(self, pack="main", **expected):
        return self.wait_status(lambda status: includes(status["state"], expected), pack)["state"]
