"""packgatectl decode, on real captures and on logs that other tools wrote."""
import json
import shutil
import subprocess

import pytest

from tests.support.paths import PACKGATECTL, reference_file

MAIN = ("voltage_v", "current_a", "temperature_c", "soc_percent", "soh_percent", "charge_voltage_limit_v",
        "charge_current_limit_a", "discharge_current_limit_a", "discharge_voltage_limit_v")

CAPTURES = {
    "inverter/pylontech-us3000d-victron.txt": (
        (48.97, -25.1, 24.7, 20, 100, 53.2, 222, 222, 45),
        dict(dialect="pylontech", manufacturer="PYLON", product="US3000D", firmware_version="1.4",
             capacity_ah=444, modules_online=6, cell_min_mv=3239, cell_max_mv=3279, temperature_min_c=23,
             temperature_max_c=26)),
    "inverter/pylontech-us5000-v12.txt": (
        (49.86, -27, 36.3, 88, 94, 53.2, 480, 480, 45),
        dict(modules_online=6, charge_allowed=True, discharge_allowed=True)),
    "inverter/pylontech-us5000-v13.txt": ((49.87, -27.9, 36.3, 84, 96, 52.8, 480, 480, 45),
                                          dict(capacity_ah=572)),
    "inverter/byd-lvs-premium.txt": (
        (53.1, -0.7, 14, 67, 100, 58.4, 128, 128, 43),
        dict(cell_min_mv=3306, cell_max_mv=3329, temperature_min_c=14, temperature_max_c=17, modules_online=2,
             remaining_ah=105, capacity_ah=156, charged_kwh=211.2, discharged_kwh=183.5)),
    "inverter/seplos-victron.txt": (
        (52.17, -30.1, 23.5, 60.2, 100, 57.9, 100, 195, 46.4),
        dict(manufacturer="SHEnergy", product="CAN-SMARTBMS-BAT", capacity_ah=304, cell_min_mv=3257,
             cell_max_mv=3266, temperature_min_c=22, temperature_max_c=23)),
    "inverter/rec-q.txt": ((26.1, 0, 29.5, 50, 100, 28.7, 70, 100, 23.1),
                           dict(manufacturer="REC-BMS", capacity_ah=100)),
    "inverter/dyness-b4850.txt": (
        (50.19, 0, 26.4, 100, 100, 53.2, 0, 50, 45),
        dict(product="DYNESS-L Battery", capacity_ah=100, modules_online=2, charge_allowed=False)),
    "inverter/ecoworthy-cubix100.log": (
        (52.41, 0, 11.3, 30, 100, 58.4, 200, 200, 44.8),
        dict(modules_online=2, capacity_ah=200, product=None, cell_min_mv=3274, cell_max_mv=3279,
             temperature_min_c=10.8, temperature_max_c=11.8)),
    "inverter/deye-se-f12c-charging.log": ((53.6, 9.7, 24, 100, 100, 58.4, 10, 230, 48),
                                           dict(dialect="deye", cell_min_mv=3347, cell_max_mv=3360)),
    "inverter/deye-se-f12c-profile-switch.log": ((53.3, 0.2, 24, 100, 100, 58.4, 10, 230, 48),
                                                 dict(dialect="deye")),
    "inverter/lg-resu10.txt": ((54.72, 2.8, 18.9, 78, 99, 57.7, 91.3, 91.3, None), dict(dialect="lg")),
    "inverter/discover-aes.txt": (
        (53.5, 0.3, 28, 72, 100, 55.9, 282, 282, 43.2),
        dict(dialect="discover", capacity_ah=300, remaining_ah=216, cell_min_mv=None, modules_online=None)),
    "inverter/diybms-pylon-early.txt": ((52.68, 0, 14, None, None, 58, 10, 10, 57.5), {}),
    "devices/simpbms-eltek-cab-charging.csv": (
        (344.99, 10, 20.1, 36, 100, 393.5, 100, 250, 307.2),
        dict(dialect="simpbms", cell_min_mv=3590, cell_max_mv=3597, modules_online=16, modules_offline=None)),
    "devices/simpbms-eltek-cab-timeout.txt": ((390.4, -0.3, 17.4, 96, 100, 398.4, 150, 300, 307.2),
                                              dict(cell_min_mv=4065, capacity_ah=220, modules_online=16)),
    "devices/simpbms-eltek-cab-mains-fault.txt": ((390.4, -0.3, 17.4, 96, 100, 398.4, 150, 300, 307.2),
                                                  dict(cell_max_mv=4070, capacity_ah=220, modules_online=16)),
}

LOG = """\
(1000.000000) can0 351#1402AC08AC08C201
(1000.100000) can0 355#14006400
(1000.200000) can0 00000356#0000000000000000
(1000.300000) can0 356#211305FFF700
(1000.400000) can0 35A#A6AAAA02AAAAAA01
(1000.500000) can0 600#1030238500190000
(1000.600000) can0 601#5EB85EB85EFA5E77
(1000.700000) can0 602#5EB85EB800000000
(9000.000000) can0 35E#41225C1B5B326D00
"""


def decode(*arguments, status=0, **options):
    result = subprocess.run([PACKGATECTL, "decode", *map(str, arguments)], capture_output=True, text=True,
                            timeout=120, **options)
    assert result.returncode == status, result.stderr
    return result


def values(*arguments, **options):
    return json.loads(decode("--json", *arguments, **options).stdout)


@pytest.mark.parametrize("name", CAPTURES)
def test_a_capture_gives_its_known_values(name):
    main, details = CAPTURES[name]
    expected = dict(zip(MAIN, main), online=True, alarms=[], warnings=[], modules=[], **details)
    state = values(reference_file(f"captures/{name}"))
    assert {key: state[key] for key in expected} == expected


def test_a_deye_never_seems_to_discharge_while_it_changes_profile():
    lines = reference_file("captures/inverter/deye-se-f12c-profile-switch.log").read_text().splitlines(True)
    currents = [values("-", input="".join(lines[:end]))["current_a"] for end in range(3, len(lines) + 1)]
    assert set(currents) == {0.2, 0.4, 0.5}


@pytest.mark.parametrize("name, frames", [("bmw-i3-balancing.txt", 146), ("outlander-2-cmus.csv", 1449),
                                          ("volt-slaves-resting.csv", 4596)])
def test_module_traffic_is_read_but_is_no_battery(name, frames):
    result = decode(reference_file(f"captures/cells/{name}"))
    assert f"{frames} frames" in result.stdout
    assert "no frame is from a battery" in result.stderr


def test_values_do_not_expire_and_bus_text_stays_text():
    state = values("-", input=LOG)
    assert [state[key] for key in MAIN] == [48.97, -25.1, 24.7, 20, 100, 53.2, 222, 222, 45]
    assert (state["alarms"], state["warnings"]) == (["high_voltage"], ["cell_imbalance"])
    assert state["modules"][0]["cells_mv"] == [3700, 3700, 3710, 3690, 3700, 3700]
    assert state["manufacturer"] == 'A"\\'

    table = decode("-", input=LOG).stdout
    assert "48.97" in table and "3710" in table and "\x1b[2m" not in table


@pytest.mark.parametrize("encoding, end", [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\r")])
def test_the_encoding_does_not_matter(tmp_path, encoding, end):
    (tmp_path / "log").write_bytes(LOG.replace("\n", end).encode(encoding))
    assert values(tmp_path / "log") == values("-", input=LOG)


@pytest.mark.parametrize("command", [["log2asc", "can0"], ["log2asc", "-4", "-f", "can0"], ["log2long"]],
                         ids=" ".join)
def test_the_conversions_of_can_utils(command):
    if not shutil.which(command[0]):
        pytest.skip("can-utils is not installed")
    converted = subprocess.run(command, input=LOG, capture_output=True, text=True, check=True).stdout
    result = decode("--json", "-", input=converted)
    assert (json.loads(result.stdout), result.stderr) == (values("-", input=LOG), "")


@pytest.mark.parametrize("suffix", ["asc", "trc", "log"])
def test_the_conversions_of_python_can(tmp_path, suffix):
    can = pytest.importorskip("can")
    (tmp_path / "in.log").write_text(LOG)
    with can.Logger(str(tmp_path / f"out.{suffix}")) as writer:
        for message in can.LogReader(str(tmp_path / "in.log")):
            writer(message)
    result = decode("--json", tmp_path / f"out.{suffix}")
    assert (json.loads(result.stdout), result.stderr) == (values("-", input=LOG), "")


def test_unreadable_lines_are_counted():
    result = decode("--json", "-", input=LOG + "356#21\0\0\0\nhello\n" + "x" * 200000 + "\n356#R\n")
    assert json.loads(result.stdout)["voltage_v"] == 48.97
    assert "3 unreadable lines skipped, the first at line 10" in result.stderr
    assert "1 remote, error or CAN FD frame skipped" in result.stderr


@pytest.mark.parametrize("content, cause", [
    (b"", "it is empty"), (b"ID,LEN,D1\n", "only headings"), (b"355#R\n", "none is a classic data frame"),
    (b"just \x1b[2Jwords\n", 'known format: "just ?[2Jwords"'), (bytes(range(256)) * 2, "binary data"),
    (b"ID,LEN,D1,D3\n355,2,14,00\n", "line 2: the header lacks the column of a data byte"),
    (b"ID,LEN,D1,D2\n355,2,14,\n", "a data byte is missing"), (b"ID,LEN,D1\n355,,14\n", "the length is not"),
    (b"ID,LEN,D1\n3.00E+05,1,14\n", "the ID is not hexadecimal"),
    (b"ID,Ext,LEN,D1\n355,WAHR,1,14\n", "neither true nor false")], ids=range(10))
def test_a_file_without_frames_is_an_error_that_names_the_cause(tmp_path, content, cause):
    (tmp_path / "log").write_bytes(content)
    result = decode("--json", tmp_path / "log", status=1)
    assert result.stdout == "" and "no CAN frames" in result.stderr and cause in result.stderr


def test_other_errors_name_their_cause(tmp_path):
    assert "No such file" in decode(tmp_path / "absent", status=1).stderr
    assert "Is a directory" in decode(tmp_path, status=1).stderr
    assert "needs a log" in decode(status=2).stderr
    assert "--buss" in decode("--buss", "can0", "-", status=2).stderr
    assert "pylontech-hv" in decode("--dialect", "pylon", "-", status=2).stderr


def test_two_buses_are_pointed_out_and_can_be_chosen():
    log = LOG + "(9001.0) can1 356#BE14F9FF8C000000\n"
    assert "mix the buses can0 and can1" in decode("-", input=log).stderr
    assert values("--bus", "can0", "-", input=log)["voltage_v"] == 48.97
    assert values("--bus=can1", "-", input=log)["soc_percent"] is None


def test_options_come_from_the_ini_file_or_the_command_line(tmp_path):
    ini = tmp_path / "packgate.ini"
    ini.write_text("[pack.a]\ninterface = can0\n"
                   "[pack.b]\ninterface = can1\ncurrent_sign = discharge-positive\n")
    assert values("-c", ini, "--pack", "b", "-", input=LOG)["current_a"] == 25.1
    assert "--pack: a b" in decode("-c", ini, "-", input=LOG, status=2).stderr
    ini.write_text(ini.read_text() + "[bank.both]\npacks = a, b\n")
    assert values("-c", ini, "--pack", "B", "-", input=LOG)["current_a"] == 25.1
    assert decode("-c", ini, "--pack", "both", "-", input=LOG, status=2).stderr.endswith("has: a b\n")
    assert values("--dialect", "deye", "-", input=LOG)["current_a"] == 25.1
