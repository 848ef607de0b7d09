"""A private dbus-daemon, read through busctl."""
import json
import subprocess

from tests.support.process import Process
from tests.support.wait import DEADLINE_S, includes, wait_for

BUS_ITEM = "com.victronenergy.BusItem"
CONFIG = """<busconfig><listen>unix:path={path}</listen><auth>EXTERNAL</auth>
<policy context="default"><allow user="*"/><allow send_destination="*" eavesdrop="true"/>
<allow eavesdrop="true"/><{own} own="*"/></policy></busconfig>"""


def service_name(pack):
    return f"com.victronenergy.battery.packgate_{pack}"


def plain(variant):
    """The value in busctl's JSON for a variant. Venus OS's "invalid" becomes None."""
    return None if variant == {"type": "ai", "data": []} else variant["data"]


def plain_items(items):
    return {path: plain(item["Value"]) for path, item in items.items()}


class DBus(Process):
    section = "[dbus]\nbus = session\n"

    def __init__(self, folder):
        super().__init__(folder / "dbus.log")
        self.folder = folder
        self.path = folder / "dbus.socket"
        self.address = f"unix:path={self.path}"

    def start(self, may_own=True):
        self.path.unlink(missing_ok=True)
        config = self.folder / "dbus.conf"
        config.write_text(CONFIG.format(path=self.path, own="allow" if may_own else "deny"))
        self.spawn(["dbus-daemon", "--nofork", "--nosyslog", f"--config-file={config}"])
        wait_for(lambda: self.path.exists() and self.busctl("list").returncode == 0, "dbus-daemon")
        return self

    def busctl(self, *arguments):
        return subprocess.run(["busctl", f"--address={self.address}", *arguments], capture_output=True,
                              text=True, timeout=DEADLINE_S)

    def call(self, path, member, *arguments, pack="main"):
        """The reply in busctl's notation, such as "v d 48.97"; "" for an error."""
        result = self.busctl("--", "call", service_name(pack), path, BUS_ITEM, member, *arguments)
        return result.stdout.strip()

    def items(self, pack="main"):
        """Every path's value, or None if the service is not there."""
        result = self.busctl("--json=short", "call", service_name(pack), "/", BUS_ITEM, "GetItems")
        return plain_items(json.loads(result.stdout)["data"][0]) if result.returncode == 0 else None

    def wait_items(self, expected, pack="main"):
        def met():
            items = self.items(pack)
            return items if includes(items, expected) else None
        return wait_for(met, lambda: f"{expected} in {self.items(pack)}")

    def owner(self, pack="main"):
        return self.busctl("call", "org.freedesktop.DBus", "/", "org.freedesktop.DBus", "GetNameOwner", "s",
                           service_name(pack)).stdout.strip()


class Monitor(Process):
    """Records ItemsChanged signals."""

    def start(self, dbus):
        self.spawn(["busctl", f"--address={dbus.address}", "--json=short", "--match=member='ItemsChanged'",
                    "monitor"])
        self.wait_log("Monitoring")
        return self

    def signals(self):
        messages = [json.loads(line) for line in self.log.split("\n")[:-1] if line.startswith("{")]
        return [plain_items(message["payload"]["data"][0]) for message in messages
                if message.get("member") == "ItemsChanged"]
