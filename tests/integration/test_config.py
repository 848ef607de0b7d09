import re
import subprocess

import pytest

from tests.support.paths import BUILD, PACKGATED, ROOT

PACK = "[pack.main]\ninterface = can0\n"
SETTINGS = """[settings.main]
modules = tesla
module_count = 2
cells_in_series = 12
capacity_ah = 232.5
chemistry = nca
mode = ess
"""
CLEAN = PACK + "label = Süd\ntimeout_s = 2.5\n" + SETTINGS + "[mqtt]\nhost = broker\nport = 1884\n[dbus]\n"


@pytest.fixture
def check(tmp_path):
    def run(content):
        (tmp_path / "p.ini").write_bytes(content if isinstance(content, bytes) else content.encode())
        return subprocess.run([PACKGATED, "-c", "p.ini", "--check-config"], cwd=tmp_path, capture_output=True,
                              text=True)
    return run


def test_the_effective_settings_are_an_ini_file_that_means_the_same(check):
    result = check(CLEAN + "[sim]\nanything = goes\n")
    assert (result.returncode, result.stderr) == (0, "")
    assert {"label = Süd", "timeout_s = 2.5", "dialect = auto", "capacity_ah = 232.5", "; strings = 1",
            "port = 1884", "bus = system", "; [web] is off"} <= set(result.stdout.splitlines())
    assert check(result.stdout).stdout == result.stdout


def test_the_password_is_never_printed(check):
    result = check(PACK + "[mqtt]\nusername = ann\npassword = hunter2 ; old\npassword hunter2\n")
    assert result.returncode == 2 and "hunter2" not in result.stderr
    result = check(PACK + "[mqtt]\nusername = ann\npassword = hunter2 ; old\n")
    assert result.returncode == 0 and "hunter2" not in result.stdout + result.stderr
    assert "p.ini:5: warning: password: what looks like a comment" in result.stderr


FORMS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be": b"\xfe\xff" + CLEAN.encode("utf-16-be"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "indented": CLEAN.replace("\n", " \n\t "),
    "pasted from a page": CLEAN.replace(" ", "\xa0").replace("\n", "\u200b\n\xa0"),
    "upper case": CLEAN.upper().replace("CAN0", "can0").replace("SÜD", "Süd").replace("BROKER", "broker"),
    "comments": CLEAN.replace("\n", " ; why\n# a = b\n", 3).replace("\n[mqtt]", "\t#\n[mqtt] # x = 1"),
    "long lines": "; " + "x = 1 " * 20000 + "\n" + CLEAN.replace(" = ", " =" + " " * 500),
    "latin-1 comment": b"; S\xfcd\n" + CLEAN.encode(),
    "quotes": re.sub(r"= (.*)", r'= "\1" ; why', CLEAN),
    "colons and dashes": CLEAN.replace(" = ", ": ").replace("_", "-").replace("[pack.main]", "[ pack main ]"),
    "split section": CLEAN.replace("port = 1884\n", "") + "[MQTT]\nport = 1884\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_files_as_people_save_them(check, form):
    result = check(FORMS[form])
    assert (result.stderr, result.stdout) == ("", check(CLEAN).stdout)


@pytest.mark.parametrize("content, message", [
    ("", "p.ini: no pack"),
    (b"\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0\x03", "not an ini file"),
    ("interface = can0\n", "p.ini:1: interface: a section such as [pack.main] must come first"),
    ("[pack.main\n", "p.ini:1: expected [section]"),
    ("[pack.main]\n", "p.ini:1: interface: [pack.main] needs one"),
    ("[pack]\ninterface = can0\n", "p.ini:1: [pack]: needs a name"),
    ("[pack.a/b]\ninterface = can0\n", "allowed: 1 to 32 of a-z 0-9 _ -"),
    ("[pakc.main]\n", "p.ini:1: [pakc.main]: no such section; did you mean [pack.main]?"),
    ("[pack.main]\nintreface = x\n", ':2: intreface: no such key in [pack.main]; did you mean "interface"?'),
    ("[pack.main]\ninterface = can0, can1\n", "allowed: one SocketCAN interface"),
    (PACK + "interface = can1\n", "p.ini:3: interface: already set on line 2"),
    (PACK + "colour = red\n", "allowed: interface, bitrate,"),
    (PACK + "dialect = x\n", 'p.ini:3: dialect: "x" is not valid; allowed: auto, victron, sma,'),
    (PACK + "timeout_s = 2,5\n", "allowed: a number from 0.5 to 600, without a comma"),
    (PACK + "bitrate = 500.000\n", "allowed: a whole number from 10000 to 1000000"),
    (PACK + "bitrate = 4295467296\n", "p.ini:3: bitrate:"),
    (PACK + "keep_alive = maybe\n", "allowed: yes, no"),
    (PACK.encode() + b"label = S\xfcd\n", "save the file as UTF-8"),
    (PACK + "label = \x1b[2J\n", 'label: "?[2J" is not valid'),
    (PACK + "gateway_data_port = ext\n", "p.ini:3: gateway_data_port: needs gateway_port1_modules"),
    (PACK + "device_instance = 3\n[pack.b]\ninterface = can1\ndevice_instance = 3\n", "p.ini:6: device_inst"),
    (PACK + "bitrate = 250000\n[pack.b]\ninterface = can0\nbitrate = 500000\n", "sets can0 differently"),
    ("".join(f"[pack.p{n}]\ninterface = can{n}\n" for n in range(33)), "p.ini:65: [pack.p32]: more than 32"),
    (PACK + "[mqtt]\nport = 70000\n", 'p.ini:4: port: "70000" is not valid; allowed: a whole number from 1'),
    (PACK + "[mqtt]\nhost = mqtt://broker:1883\n", "the port and tls have keys of their own"),
    (PACK + "[mqtt]\nhost =\n", "allowed: a value such as localhost"),
    (PACK + "[mqtt]\nuser = ann\n", 'did you mean "username"?'),
    (PACK + "[mqtt]\npassword = x\n", "p.ini:4: password: needs a username"),
    (PACK + "[mqtt]\nusername = ann\npassword_file = absent\n", "/absent: No such file"),
    (PACK + "[mqtt]\ntls = no\nca_file = p.ini\n", "p.ini:5: ca_file: has no use with tls = no"),
    (PACK + "[settings.mian]\n", "p.ini:3: [settings.mian]: there is no [pack.mian]"),
    (PACK + SETTINGS + "stirngs = 2\n", 'p.ini:10: stirngs: no such key in [settings.main]; did you mean'),
    (PACK + SETTINGS.replace("nca", "nimh"), 'p.ini:8: chemistry: "nimh" is not valid; allowed: nca, nmc,'),
    (PACK + SETTINGS + "strings = 3\n", "p.ini:10: strings must not be above module_count"),
    (PACK + "[settings.main]\nchemistry = lfp\ncell_overvoltage_mv = 4100\n",
     "p.ini:5: cell_overvoltage_mv is past the hard limit"),
], ids=lambda value: str(value)[-24:])
def test_a_mistake_is_named(check, content, message):
    result = check(content)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr


def test_a_controller_may_hold_the_settings_that_the_file_leaves_out(check):
    assert check(PACK + "[settings.main]\ncapacity_ah = 200\n").returncode == 0


def test_a_missing_file_is_named(tmp_path):
    result = subprocess.run([PACKGATED, "-c", tmp_path / "absent.ini"], capture_output=True, text=True)
    assert result.returncode == 2 and "absent.ini: cannot read: No such file" in result.stderr


def test_the_example_is_valid_with_and_without_its_comments(check):
    example = (ROOT / "etc/packgate.ini").read_text()
    assert check(example).returncode == 0
    uncommented = re.sub(r"^;(?=\S)(?!password_file)", "", example, flags=re.MULTILINE)
    assert "chemistry = nca" in check(uncommented).stdout


def test_the_manual_has_every_key(check):
    page = BUILD / "man/packgate.ini.5"
    if not page.exists():
        pytest.skip("built without the manual pages")
    keys = set(re.findall(r"^(?:; )?(\w+) (?:=|is)", check(CLEAN).stdout, re.MULTILINE))
    assert len(keys) > 50 and keys <= set(re.findall(r"\\fB(\w+)\\fR", page.read_text()))
