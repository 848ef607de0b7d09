"""The public names, as the programs of this build show them, against those that were promised."""
import json
import re
import subprocess

import pytest

from tests.compatibility import snapshot
from tests.compatibility.snapshot import fields
from tests.support import sim
from tests.support.bus import BATTERY, module_frames
from tests.support.ini import settings_section
from tests.support.paths import BUILD, PACKGATECTL, PACKGATED, ROOT, SIM

FLAG = r"(?<![\w-])--?[a-zA-Z][a-z-]*"


def output_of(*command, text=""):
    return subprocess.run(command, input=text, capture_output=True, encoding="utf-8", check=True).stdout


@pytest.mark.parametrize("promise, line, kept", [
    ("fault hot id 3", "fault hot id 3", True), ("fault hot id 3", "fault hot id 30", False),
    ("mode: ev, ess", "mode: ev, ess, boat", True), ("mode: ev, ess", "mode: ev, boat, ess", False),
    ("mode: ev, ess", "mode: ev, essex", False), ("mode: ev, ess", "mode: ev", False),
    ("a from -5 to 9", "a from -6 to 10", True), ("a from -5 to 9", "a from -4 to 9", False),
    ("a from -5 to 9", "a from -5 to 8", False), ("a from -5 to 9", "b from -5 to 9", False),
])
def test_additions_pass_and_changes_fail(promise, line, kept):
    assert snapshot.broken([promise], [line, "something new"]) == ([] if kept else [promise])


def test_tables():
    snapshot.check("tables", output_of(BUILD / "tests/compatibility/packgate-tables").splitlines())


def test_command_lines(tmp_path):
    lines = []
    for program in (PACKGATED, PACKGATECTL, SIM):
        usage = output_of(program, "--help")
        lines += [f"{program.name} {flag}" for flag in re.findall(FLAG, usage)]
    commands = re.findall(r"^  ([a-z][a-z-]+) ", output_of(PACKGATECTL, "--help"), re.MULTILINE)
    lines += [f"packgatectl {command}" for command in commands]
    (tmp_path / "sim.ini").write_text(settings_section())
    events = output_of(SIM, "-c", tmp_path / "sim.ini", "--events")
    lines += ["scenario " + re.sub(r"<-?\d.*?>", "<number>", line.split("#")[0]).strip()
              for line in events.splitlines()]
    snapshot.check("commands", lines)


def test_the_flags_of_each_command(tmp_path):
    """Each is tried, since help may outlive a flag. Status 1 is a command that was understood, and failed."""
    ini, bus, log = tmp_path / "packgate.ini", f"unix:{tmp_path}/absent", tmp_path / "absent.log"
    ini.write_text(f"[pack.main]\ninterface = {bus}\n[daemon]\nstate_dir = {tmp_path}\n")
    uses = [["decode", "--bus", "can0", "--dialect", "deye", "--pack", "main", log],
            ["events", "main", "-n", "5", "--readings"], ["scan", bus, "--seconds", "1"],
            ["scan", bus, "--log", log], ["flash", "--interface", bus, "--list"],
            ["flash", "main", "--node", "1234ABCD", tmp_path / "absent.hex"]]
    lines = set()
    for words in uses:
        result = subprocess.run([PACKGATECTL, "-c", ini, *words], capture_output=True, text=True)
        assert result.returncode == 1, result.stderr
        lines |= {f"packgatectl {words[0]} {word}" for word in map(str, words) if word.startswith("-")}
    helped = re.findall(r"^  ([a-z][a-z-]+) (.*)", output_of(PACKGATECTL, "--help"), re.MULTILINE)
    assert {f"packgatectl {name} {flag}" for name, rest in helped for flag in re.findall(FLAG, rest)} == lines
    snapshot.check("flags", lines)


def test_what_packgatectl_prints_without_a_daemon():
    log = "\n".join([*BATTERY, *module_frames(0, 0, 1, [3600, 3601]), "7AB#00"])
    names = set()
    for command in (["decode", "-"], ["scan", "can0", "--log", "-"]):
        printed = output_of(PACKGATECTL, "--json", *command, text=log)
        names |= fields(f"packgatectl {command[0]} ", json.loads(printed))
    snapshot.check("offline", {name.strip() for name in names})


def trace_names(trace):
    """A line is known by its first member after the time."""
    return set().union(*(fields(f"trace {list(line)[1]} ", line) for line in trace.lines))


def test_what_the_simulator_prints(tmp_path):
    story = """0 cell 1 rest mv 4080
               0 console attach
               3000 set charge_max_a 5
               9000 cell 2 mv 4600
               9500 probe
               9600 power off
               9700 end"""
    sleeper = {"mode": "evcc", "current_sensor": None, "sleep_after_s": 5}
    second_port = {"telemetry_port": "can2"}
    traces = [sim.run(tmp_path, story, sim={"cell_mv": 4000}),
              sim.run(tmp_path, "0 cells mv 4040\n7000 end", sleeper, {"board": "teslabmsbl"}),
              sim.run(tmp_path, "500 end", second_port, {"board": "nucleo-f446"}),
              sim.run(tmp_path, "100 can 01DD0001#00\n200 end", sleeper, {"board": "teslabmsbl"}, status=1)]
    names = set().union(*map(trace_names, traces))

    ini = sim.write_ini(tmp_path, {"modules": "outlander", "module_count": 1, "cells_in_series": 8})
    log = "6B1#00303C3C3B3B3BFF\n6B2#0F750F780F780F78\n6B3#0F780F760F760F79\n"
    names |= fields("--replay ", json.loads(output_of(SIM, "-c", ini, "--replay", "-", text=log)))
    cell_log = "time_s,voltage_V,current_A,temperature_degC\n0,3.7,0,25\n"
    estimate = output_of(SIM, "-c", ini, "--cell-log", "-", text=cell_log)
    names.add("--cell-log columns: " + estimate.splitlines()[0].replace(",", ", "))
    snapshot.check("simulator", {name.strip() for name in names})


def test_frames():
    """The unit tests hold the DBC file to the encoders."""
    lines, frame = [], None
    for line in (ROOT / "etc/packgate.dbc").read_text().splitlines():
        if found := re.match(r"BO_ (\d+) (\w+):", line):
            frame = f"0x{int(found[1]):03X} {found[2]}"
        elif found := re.match(r' SG_ (.*) : (.*) \[.*\] (".*")', line):
            lines.append(" ".join([frame, *found.groups()]))
    snapshot.check("frames", lines)
