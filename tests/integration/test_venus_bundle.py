"""The bundle's install and uninstall scripts, in a temporary root. scripts/test-packages does the rest."""
import os
import shutil
import subprocess

import pytest

from tests.support.paths import PACKGATED, ROOT
from tests.support.wait import DEADLINE_S

BOOT_LINE = "[ ! -x /data/apps/packgate/boot ] || /data/apps/packgate/boot\n"


def write_script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


class Gx:
    def __init__(self, folder):
        self.root, self.bundle, self.tools = folder / "root", folder / "bundle", folder / "tools"
        self.app = self.root / "data/apps/packgate"
        self.ini = self.root / "data/etc/packgate/packgate.ini"
        self.rc_local = self.root / "data/rc.local"
        self.service = self.root / "service/packgate"
        self.svc_log = folder / "svc.log"
        for name in ("data", "service"):
            (self.root / name).mkdir(parents=True)
        shutil.copytree(ROOT / "etc/venus", self.bundle)
        (self.bundle / "ARCHITECTURE").write_text("armv7\n")
        write_script(self.bundle / "bin/packgated", f'exec "{PACKGATED}" "$@"')
        self.set_loader('exec "$@"')
        write_script(self.tools / "svc", f'echo "$@" >>"{self.svc_log}"')
        write_script(self.tools / "svok", "exit 100")
        write_script(self.tools / "sync", "")

    def set_loader(self, text):
        write_script(self.bundle / "lib/ld-linux.so", text)
        subprocess.run("sha256sum bin/* lib/* >SHA256SUMS", shell=True, cwd=self.bundle, check=True)

    def run(self, *command, status=0):
        path = f"{self.tools}:{os.environ['PATH']}"
        result = subprocess.run(command, env={"PATH": path, "PACKGATE_ROOT": self.root}, capture_output=True,
                                text=True, timeout=DEADLINE_S)
        assert result.returncode == status, result.stderr
        return result.stderr

    def install(self, status=0):
        return self.run(self.bundle / "install", status=status)

    def uninstall(self, *arguments, status=0):
        return self.run(self.app / "uninstall", *arguments, status=status)

    def files(self):
        return {path: path.read_bytes() for path in self.root.rglob("*") if path.is_file()}


@pytest.fixture
def gx(tmp_path):
    return Gx(tmp_path)


def test_the_service_is_there_after_installing_and_after_a_boot(gx):
    gx.install()
    assert gx.rc_local.read_text() == "#!/bin/sh\n" + BOOT_LINE and os.access(gx.rc_local, os.X_OK)
    for _ in range(2):
        for name in ("run", "log/run"):
            assert os.access(f"{gx.root}{os.readlink(gx.service / name)}", os.X_OK)
        shutil.rmtree(gx.service)
        gx.run(gx.app / "boot")


def test_the_ini_file_as_it_comes_leaves_the_gx_alone(gx):
    gx.install()
    gx.run(PACKGATED, "-c", gx.ini, "--check-config")
    active = [line for line in gx.ini.read_text().splitlines() if line and not line.startswith(";")]
    assert active == ["[pack.main]", "interface = can0", "[web]", "listen = 127.0.0.1:8080"]


def test_an_upgrade_keeps_the_ini_file_and_restarts_the_service(gx):
    gx.install()
    gx.ini.write_text("[pack.mine]\ninterface = vecan1\n")
    before = gx.files()
    (gx.app / "lib/obsolete.so").touch()
    gx.install()
    assert gx.files() == before
    assert gx.svc_log.read_text() == f"-t {gx.service}\n"


@pytest.mark.parametrize("spoil, message", [
    (lambda gx: gx.set_loader("exit 126"), "is for armv7"),
    (lambda gx: (gx.bundle / "bin/packgated").write_text("#!/bin/sh\n"), "damaged"),
    (lambda gx: gx.ini.write_text("[pack.main]\nmistake = 1\n"), "does not accept"),
    (lambda gx: gx.rc_local.write_text("#!/usr/bin/env python3\n"), "not a shell script"),
])
def test_a_refused_upgrade_changes_nothing(gx, spoil, message):
    gx.install()
    spoil(gx)
    before = gx.files()
    assert message in gx.install(status=1)
    assert gx.files() == before and not gx.svc_log.exists()


@pytest.mark.parametrize("first_line", ["#!/bin/bash\n", ""])
def test_other_add_ons_keep_their_lines(gx, first_line):
    theirs = "/data/other/start &\nexit 0\n"
    gx.rc_local.write_text(first_line + theirs)
    gx.rc_local.chmod(0o750)
    assert gx.install() == ""
    assert gx.rc_local.read_text() == first_line + BOOT_LINE + theirs
    gx.uninstall()
    assert gx.rc_local.read_text() == first_line + theirs and gx.rc_local.stat().st_mode & 0o777 == 0o750


def test_disabled_modifications_stay_disabled(gx):
    disabled = gx.rc_local.with_name("rc.local.disabled")
    write_script(disabled, "other")
    assert "disabled" in gx.install()
    assert BOOT_LINE in disabled.read_text() and not gx.rc_local.exists()
    gx.uninstall()
    assert disabled.read_text() == "#!/bin/sh\nother\n"


def test_only_a_purge_removes_the_ini_file(gx):
    gx.install()
    assert "Usage" in gx.uninstall("--help", status=2)
    gx.uninstall()
    assert list(gx.files()) == [gx.ini]
    gx.install()
    gx.uninstall("--purge")
    assert not gx.files() and not list(gx.root.rglob("*packgate*"))


def test_another_system_is_refused(gx):
    (gx.root / "service").rmdir()
    assert "not Venus OS" in gx.install(status=1)
    assert not gx.files()
