import subprocess

from tests.support.paths import BUILD, ROOT

CROSS_FILE = """
[binaries]
c = 'cc'
pkgconfig = 'pkg-config'
[properties]
needs_exe_wrapper = true
[host_machine]
system = 'linux'
cpu_family = 'aarch64'
cpu = 'any'
endian = 'little'
"""


def test_the_unit_is_tightly_sandboxed():
    # The threshold is in tenths.
    result = subprocess.run(["systemd-analyze", "security", "--offline=true", "--threshold=20",
                             BUILD / "systemd/packgated.service"], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def test_installing_again_keeps_the_ini_file(tmp_path):
    install = ["meson", "install", "-C", BUILD, "--no-rebuild", "--quiet", "--destdir", tmp_path]
    subprocess.run(install, check=True)
    ini = next(tmp_path.glob("**/packgate/packgate.ini"))
    assert ini.read_text() == (ROOT / "etc/packgate.ini").read_text()
    ini.write_text("edited")
    subprocess.run(install, check=True)
    assert ini.read_text() == "edited"


def test_a_cross_build_makes_its_manual_with_a_program_for_the_build_machine(tmp_path):
    """The packages for a Pi are cross builds. The host's compiler stands in for theirs."""
    cross, build = tmp_path / "cross.ini", tmp_path / "build"
    cross.write_text(CROSS_FILE)
    setup = ["meson", "setup", build, ROOT, "--cross-file", cross, "-Dbuildtype=plain", "-Dfirmware=disabled"]
    for command in (setup, ["ninja", "-C", build, "man/packgate.ini.5"]):
        result = subprocess.run(command, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr
    assert "cell_overvoltage_mv" in (build / "man/packgate.ini.5").read_text().replace("\\", "")
