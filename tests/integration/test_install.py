import subprocess

from tests.support.paths import BUILD, ROOT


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
