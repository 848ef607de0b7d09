"""A QEMU guest with real SocketCAN and real systemd, with packgate installed as "meson install" leaves it.

It has the host's /usr and no network. can0 and can1 are emulated controllers on one bus. Tests that use the
`guest` fixture share one boot, so each must carry `in_guest`, and nothing about time means much there.
"""
import json
import os
import platform
import shutil
import socket
import subprocess
from pathlib import Path

import pytest

from tests.support.guest_kernel import kernel_folder
from tests.support.paths import BUILD
from tests.support.process import Process
from tests.support.wait import wait_for

in_guest = pytest.mark.xdist_group("guest")

GUEST_DEADLINE_S = 240
ETC = {
    "passwd": "root:x:0:0::/root:/bin/sh\n",
    "group": "root:x:0:\n",
    "hosts": "127.0.0.1 localhost\n",
    "nsswitch.conf": "passwd: files\ngroup: files\nhosts: files\n",
    "machine-id": "1" * 32 + "\n",
    "mosquitto.conf": "user root\nlistener 1883 127.0.0.1\nallow_anonymous true\n",
    "systemd/system.conf": f"[Manager]\nDefaultTimeoutStartSec={GUEST_DEADLINE_S}\n",
    "systemd/system/mosquitto.service": "[Service]\nExecStart=/usr/sbin/mosquitto -c /etc/mosquitto.conf\n",
}


def why_no_guest():
    options = json.loads((BUILD / "meson-info/intro-buildoptions.json").read_text())
    if platform.machine() != "x86_64":
        return "the guest runs the host's programs, and so needs an x86-64 host"
    if next(option["value"] for option in options if option["name"] == "prefix") != "/usr/local":
        return "the guest needs a build with the default prefix"
    return None


class Guest(Process):
    """`share` is /share in the guest."""

    def __init__(self, folder):
        super().__init__(folder / "console.log")
        self.folder = folder
        self.share = folder / "share"
        self._scripts = 0

    def _make_initramfs(self, kernel):
        root = self.folder / "initramfs"
        (root / "bin").mkdir(parents=True)
        shutil.copy(shutil.which("busybox"), root / "bin")
        (root / "bin/sh").symlink_to("busybox")
        shutil.copy(Path(__file__).with_name("guest_init.sh"), root / "init")
        (root / "init").chmod(0o755)
        for module in kernel.glob("*.ko"):
            shutil.copy(module, root)
        subprocess.run("find . | cpio --quiet -o -H newc -R 0:0 >../initrd", shell=True, cwd=root, check=True)

    def _fill_share(self):
        subprocess.run(["meson", "install", "-C", BUILD, "--no-rebuild", "--quiet", "--destdir",
                        self.share / "installed"], check=True)
        for name, text in ETC.items():
            (self.share / "etc" / name).parent.mkdir(parents=True, exist_ok=True)
            (self.share / "etc" / name).write_text(text)
        for name in ("ld.so.cache", "os-release"):
            shutil.copy(f"/etc/{name}", self.share / "etc")

    def start(self):
        kernel = kernel_folder()
        self._make_initramfs(kernel)
        self._fill_share()
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(str(self.folder / "agent"))
            listener.listen()
            listener.settimeout(GUEST_DEADLINE_S)
            self.spawn([
                "qemu-system-x86_64", *(["-accel", "kvm"] if os.access("/dev/kvm", os.W_OK) else []),
                "-accel", "tcg", "-m", "768", "-nodefaults", "-nic", "none", "-display", "none", "-no-reboot",
                "-kernel", kernel / "kernel", "-initrd", self.folder / "initrd",
                "-append", "console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests no_timer_check",
                "-serial", "stdio", "-serial", f"unix:{self.folder / 'agent'}",
                "-virtfs", "local,path=/usr,mount_tag=usr,security_model=none,readonly=on,multidevs=remap",
                "-virtfs", f"local,path={self.share},mount_tag=share,security_model=none",
                "-object", "can-bus,id=wire", *["-device", "kvaser_pci,canbus=wire"] * 2])
            connection = listener.accept()[0]
        connection.settimeout(GUEST_DEADLINE_S)
        self._agent = connection.makefile("rw")
        while "ready" not in self._read_line():
            pass
        self.run("systemctl start mosquitto")
        return self

    def _read_line(self):
        try:
            line = self._agent.readline()
        except TimeoutError:
            line = ""
        assert line, f"the guest does not answer:\n{self.log}"
        return line

    def attempt(self, script):
        """Runs it as root with sh -e. Returns the exit status, and the output with the errors."""
        self._scripts += 1
        (self.share / f"{self._scripts}.sh").write_text(script)
        print(self._scripts, file=self._agent, flush=True)
        return int(self._read_line()), (self.share / f"{self._scripts}.out").read_text(errors="replace")

    def run(self, script):
        status, output = self.attempt(script)
        assert status == 0, f"{script}\n{output}"
        return output

    def wait(self, script, condition=lambda output: True):
        """Repeats the script until it succeeds with an output that meets the condition, and returns that."""
        def met():
            status, output = self.attempt(script)
            return [output] if status == 0 and condition(output) else None
        return wait_for(met, lambda: f"{script}: {self.attempt(script)}\n{self.journal()}",
                        GUEST_DEADLINE_S)[0]

    def write(self, path, text):
        (self.share / "file").write_text(text)
        self.run(f"mkdir -p {Path(path).parent}; cat /share/file >{path}")

    def background(self, command):
        """It runs until end_background(), or the end of the test."""
        self.run(f"setsid {command} >>/tmp/background.log 2>&1 &\necho $! >>/tmp/pids")

    def end_background(self):
        self.run("touch /tmp/pids; kill $(cat /tmp/pids) || true; rm /tmp/pids")

    def reset(self):
        """Undoes what a test may have done to the service and the interfaces."""
        self.end_background()
        self.run("systemctl stop packgated; ip link del vcan0 || true; ip link set can0 down")

    def start_packgated(self, *sections):
        self.write("/etc/packgate/packgate.ini", "\n".join(sections))
        self.run("systemctl start packgated || { journalctl -n 30; false; }")

    def journal(self):
        """Of the service's present run."""
        return self.run("run=$(systemctl show -P InvocationID packgated); journalctl --sync\n"
                        "journalctl -o cat _SYSTEMD_INVOCATION_ID=$run")

    def wait_status(self, condition):
        """For the first pack in `packgatectl status --json`."""
        output = self.wait("packgatectl status --json", lambda text: condition(json.loads(text)["packs"][0]))
        return json.loads(output)["packs"][0]

    def wait_topic(self, topic, condition):
        return self.wait(f"mosquitto_sub -h 127.0.0.1 -C 1 -W 20 -t {topic}",
                         lambda text: condition(text.strip()))
