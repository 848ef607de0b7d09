"""Each limit on the size of an input: what is within it is taken, and what is past it is refused by name."""
import subprocess

import pytest

from tests.support.daemon import pack_section
from tests.support.ini import settings_section
from tests.support.paths import PACKGATECTL, PACKGATED, SIM
from tests.support.wait import DEADLINE_S

PACK = "[pack.main]\ninterface = can0\n"


def run(*command, text=""):
    return subprocess.run(command, input=text, capture_output=True, text=True, timeout=DEADLINE_S)


def check_config(text):
    return run(PACKGATED, "--check-config", "-c", "/dev/stdin", text=text)


@pytest.fixture
def sim_ini(tmp_path):
    (tmp_path / "sim.ini").write_text(settings_section())
    return tmp_path / "sim.ini"


@pytest.mark.parametrize("make, limit, words", [
    (lambda size: PACK + "label = a ;".ljust(size, "x"), 65536, ":3: the line is longer than 65536 bytes"),
    (lambda size: PACK + "\n" * (size - 2), 100000, ":100001: this is not an ini file: it has far too many"),
    (lambda size: PACK + "".join(f"[sim.s{n}]\n" for n in range(size - 1)), 200, "more than 200 sections"),
    (lambda size: PACK + "[sim]\n" + "".join(f"k{n} = 1\n" for n in range(size)), 1000, "than 1000 keys"),
    (lambda size: "".join(pack_section(f"can{n}", f"p{n}") for n in range(size)), 32, "more than 32"),
], ids=["line", "lines", "sections", "keys", "packs"])
def test_an_ini_file(make, limit, words):
    within, past = check_config(make(limit)), check_config(make(limit + 1))
    assert within.returncode == 0, within.stderr
    assert past.returncode == 2 and words in past.stderr


def test_twenty_errors_of_an_ini_file_are_shown():
    lines = check_config(PACK + "what\n" * 50).stderr.splitlines()
    assert len(lines) == 21 and lines[-1].endswith("further errors are not shown")


@pytest.mark.parametrize("rest, status", [(" ; the garage", 0), ("# a", 0), (" label = a", 2), ("]", 2)])
def test_a_key_on_the_line_of_its_section_is_not_lost(rest, status):
    result = check_config(f"[pack.main]{rest}\ninterface = can0\n")
    assert result.returncode == status and (":1: only a comment may follow" in result.stderr) == bool(status)


@pytest.mark.parametrize("lines, words", [
    ("[settings.main]\ntrip_delay_ms = 2.000", "may mean 2 or 2000"), ("restart_ms = 10.000", "10 or 10000"),
    ("[settings.main]\ntrip_delay_ms = 2.0", ""), ("[settings.main]\nstrings = 1.000", ""),
    ("timeout_s = 2.000", ""), ("extmodule_base_id = 0X1f0", "")])
def test_a_point_that_may_mark_thousands_is_not_guessed_at(lines, words):
    result = check_config(PACK + lines)
    assert result.returncode == (2 if words else 0) and words in result.stderr


def test_an_endless_file_that_is_not_text_is_refused_at_its_first_line(sim_ini):
    for command in ([PACKGATED, "--check-config", "-c"], [SIM, "-c", sim_ini, "--scenario"],
                    [SIM, "-c", sim_ini, "--cell-log"]):
        result = run(*command, "/dev/zero")
        assert result.returncode in (1, 2) and result.stderr.count("\n") == 1
        assert result.stderr.startswith("/dev/zero:1: ") and "binary data" in result.stderr


@pytest.mark.parametrize("flag, line", [("--scenario", "0 end #"), ("--cell-log", "0,3.7,0,25")])
def test_a_line_of_a_scenario_or_a_cell_log(sim_ini, flag, line):
    assert run(SIM, "-c", sim_ini, flag, "-", text=line.ljust(65536)).returncode == 0
    result = run(SIM, "-c", sim_ini, flag, "-", text=line.ljust(65537))
    assert result.returncode and ":1: the line is longer than 65536 bytes" in result.stderr


def test_a_log_may_be_larger_than_the_memory(sim_ini):
    """Each has about 16 MB, and the programs may take 8."""
    rows = "".join(f"{n},3.7,0,25".ljust(79) + "\n" for n in range(200000))
    limited = ("sh", "-c", 'ulimit -d 8000 && exec "$@"', "sh")
    assert run(*limited, SIM, "-c", sim_ini, "--cell-log", "-", text=rows).stdout.count("\n") == 200001
    frames = "355#14006400\n" * 1250000
    assert "1250000 frames" in run(*limited, PACKGATECTL, "decode", "-", text=frames).stdout


def test_the_events_of_a_scenario(sim_ini):
    result = run(SIM, "-c", sim_ini, "--scenario", "-", text="0 end\n" * 1000002)
    assert (result.returncode, result.stderr) == (2, "-:1000001: more than 1000000 events\n")


def test_a_scenario_cannot_steer_the_terminal_through_its_errors(sim_ini):
    result = run(SIM, "-c", sim_ini, "--scenario", "-", text="0 \x1b[2J\n0 cell \x1b[2J\n" * 50)
    assert result.returncode == 2 and "\x1b" not in result.stderr and result.stderr.count("?[2J") == 20


def test_a_scenario_copied_from_a_web_page_is_read(sim_ini):
    result = run(SIM, "-c", sim_ini, "--scenario", "-", text="0\u00a0probe\n\ufeff0 end\u00a0")
    assert result.returncode == 0 and '"probe"' in result.stdout


def test_the_span_of_a_hex_file(folder):
    command = (PACKGATECTL, "flash", "--interface", f"unix:{folder}/absent.can", "/dev/stdin")
    within = run(*command, text=":0100000000FF\n:02000004000FEB\n:01FFFF000001\n:00000001FF\n")
    past = run(*command, text=":0100000000FF\n:020000040010EA\n:0100000000FF\n:00000001FF\n")
    assert "not a packgate image" in within.stderr and ":3: the data spans more than 1 MiB" in past.stderr


def test_an_overlong_line_of_a_can_log_is_counted_and_the_rest_is_read():
    result = run(PACKGATECTL, "decode", "--json", "-", text="x" * 200000 + "\n355#14006400\n")
    assert result.returncode == 0 and '"soc_percent":20' in "".join(result.stdout.split())
    assert "line 1" in result.stderr


def test_a_request_of_packgatectl(daemon, bus):
    daemon.start(pack_section(bus))
    assert "there is no setting" in daemon.ctl("get", "x" * 32000).stderr
    assert 'no setting or pack "??[2J"' in daemon.ctl("get", b"\xff\x1b[2J").stderr
    result = daemon.ctl("get", "x" * 32768)
    assert result.returncode == 2 and "longer than 32768 bytes" in result.stderr


def test_a_json_file_in_the_state_directory(daemon, make_bus):
    daemon.state_dir.mkdir()
    for name, size in (("within", 131072), ("past", 131073)):
        (daemon.state_dir / f"{name}.commands.json").write_text('{"version": 1}'.rjust(size))
    daemon.start(*(pack_section(make_bus(name), name) for name in ("within", "past")))
    daemon.wait_log("past.commands.json is damaged")
    assert {path.name: path.stat().st_size for path in daemon.state_dir.glob("*.commands.*")} == {
        "within.commands.json": 131072, "past.commands.json.unreadable": 131073}
