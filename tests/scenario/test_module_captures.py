"""The module drivers against real traffic, and against frames worked out by hand where none is known."""
import json

import pytest

from tests.support import sim
from tests.support.paths import reference_file


def replay(folder, log, modules, count, cells, **more):
    settings = {"modules": modules, "module_count": count, "cells_in_series": cells, **more}
    result = sim.invoke("-c", sim.write_ini(folder, settings), "--replay", log)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def log_of(folder, *frames, rounds=1):
    """A candump log with a second between rounds."""
    path = folder / "frames.log"
    path.write_text("".join(f"({n}.{i:03}000) can0 {frame}\n"
                            for n in range(rounds) for i, frame in enumerate(frames)))
    return path


def first_lines(folder, name, count):
    path = folder / "start.csv"
    path.write_text("".join(reference_file(name).read_text().splitlines(keepends=True)[:count]))
    return path


def column(result, key):
    return [module[key] for module in result["modules"]]


def test_real_outlander_frames(tmp_path):
    log = log_of(tmp_path, "6B1#00303C3C3B3B3BFF", "6B2#0F750F780F780F78", "6B3#0F780F760F760F79",
                 "6B4#FFFFFFFFFFFFFFFF")
    result = replay(tmp_path, log, "outlander", 1, 8)
    assert column(result, "cells_mv") == [[3957, 3960, 3960, 3960, 3960, 3958, 3958, 3961]]
    assert column(result, "temperatures_c") == [[10, 10, 9, 9, 9]] and result["faults"] == []
    assert column(replay(tmp_path, log, "outlander", 1, 8, module_offset_c=-3), "temperatures_c")[0][0] == 7


def test_real_imiev_frames(tmp_path):
    log = log_of(tmp_path, "651#0500404001830183", "652#053F3F0001820182")
    module, = replay(tmp_path, log, "imiev", 12, 88)["modules"]
    assert module["index"] == 5 and module["cells_mv"] == [4035, 4035, 4030, 4030, None, None, None, None]
    assert module["temperatures_c"] == [14, 14, 13, 13, None, None]


def test_real_bmw_frames_and_a_damaged_one(tmp_path):
    log = log_of(tmp_path, "120#DC8FDA8FDE8FA0AD", "170#2D2D2C2D50009078", "120#DC8FDA8EDE8FA0AD")
    result = replay(tmp_path, log, "bmw-i3", 8, 96)
    assert result["modules"][0]["cells_mv"][:4] == [4060, 4058, 4062, None]
    assert column(result, "temperatures_c") == [[5, 5, 4, 5]] and result["faults"] == ["module_checksum"]


def test_real_volt_frames(tmp_path):
    log = log_of(tmp_path, "463#8B120B140B1D0B1D", "47C#8B1E0B1F0B1D", "7E8#0CEF000000001003")
    result = replay(tmp_path, log, "volt", 13, 96)
    assert column(result, "cells_mv") == [[3543, 3545, 3556, 3556, None, None, None, None],
                                          [None, None, None, 3558, 3559, 3556]]
    assert result["faults"] == ["temperature_untrusted"]


def test_computed_vw_frames(tmp_path):
    log = log_of(tmp_path, "1B0#00C0A88DEAA88F0A", "1CE#0000C8D0A7A5B80B", "1A555402#78FE0508FEFEFEFE",
                 "1A55540C#0800080000000000")
    first, second, eighth = replay(tmp_path, log, "vw", 8, 96)["modules"]
    assert first["cells_mv"][:4] == [3700, 3701, 3702, 3703] and second["temperatures_c"] == [20]
    assert eighth["cells_mv"][8:] == [4200, 3000, 3650, 4000]


@pytest.mark.parametrize("modules, count, cells, can_id, frames", [
    ("vw", 1, 12, 0x0BA, ["0000000000000000", "4501280000000030"]),
    ("volt", 1, 6, 0x200, ["020000"]),
    ("bmw-i3", 1, 12, 0x080,
     ["C710000000000015", "C7100000000010D8", "C7100000000024E6", "C7100050000030EE"]),
])
def test_polls_are_those_that_real_modules_have_answered(tmp_path, modules, count, cells, can_id, frames):
    settings = {"modules": modules, "module_count": count, "cells_in_series": cells}
    trace = sim.run(tmp_path, "1000 end", settings)
    assert [data.hex().upper() for _, data in trace.frames(can_id)][:len(frames)] == frames


@pytest.mark.parametrize("cells, unsent", [(12, []), (16, [None] * 4)])
def test_the_outlander_capture(tmp_path, cells, unsent):
    name = "captures/cells/outlander-2-cmus.csv"
    assert column(replay(tmp_path, first_lines(tmp_path, name, 8), "outlander", 2, cells), "cells_mv") == [
        [3967, 3963, 3964, 3964, *unsent], [3957, 3960, 3960, 3960, 3960, 3958, 3958, 3961]]
    result = replay(tmp_path, reference_file(name), "outlander", 2, cells)
    short, whole = column(result, "cells_mv")
    assert all(3963 <= mv <= 3967 for mv in short[:4]) and all(3957 <= mv <= 3961 for mv in whole)
    assert column(result, "temperatures_c")[0] == [9] * 5 and result["faults"] == []


def test_the_bmw_capture(tmp_path):
    result = replay(tmp_path, reference_file("captures/cells/bmw-i3-balancing.txt"), "bmw-i3", 8, 96)
    cells_mv = sum(column(result, "cells_mv"), [])
    assert (len(cells_mv), min(cells_mv), max(cells_mv), sum(cells_mv)) == (96, 3992, 4110, 389603)
    assert cells_mv[84:] == [4029, 4040, 4052, 4031, 4033, 4054, 4038, 3992, 4110, 3998, 4038, 4004]
    assert column(result, "voltage_v") == [48.775, 48.58, 48.907, 48.716, 48.86, 48.8, 48.775, 48.424]
    assert column(result, "temperatures_c")[::7] == [[5, 5, 4, 5], [4, 5, 4, 5]] and result["faults"] == []


@pytest.mark.parametrize("count, cells", [(13, 96), (4, 96), (7, 48)])
def test_the_volt_capture_has_a_duplicate_circuit_and_a_dead_channel(tmp_path, count, cells):
    name = "captures/cells/volt-slaves-resting.csv"
    assert column(replay(tmp_path, first_lines(tmp_path, name, 32), "volt", count, cells), "cells_mv") == [
        pytest.approx(circuit, abs=0.5) for circuit in [
            [3541.25, 3540, 3551.25, 3552.5, 3551.25, 3552.5],
            [3542.5, 3545, 3556.25, 3556.25, 3556.25, 3558.75, 3558.75, 3556.25],
            [3532.5, 3533.75, 3543.75, 3543.75, 3543.75, 3542.5, 3543.75, 3542.5],
            [3540, 3537.5, 3553.75, 3551.25, 3552.5, 3552.5, 3551.25, 3552.5],
            [3543.75, 3541.25, 3555, 3557.5, 3558.75, 3556.25],
            [3537.5, 3537.5, 3550, 3548.75, 3548.75, 3548.75],
            [3553.75, 3551.25, 3570, 3572.5, 3568.75, 3568.75]]]
    faults = replay(tmp_path, reference_file(name), "volt", count, cells)["faults"]
    assert set(faults) == {"module_duplicate", "sense_wire_open", "temperature_untrusted"}


def test_the_tesla_capture_has_dead_taps_and_a_dead_sensor(tmp_path):
    result = replay(tmp_path, reference_file("captures/chains/tesla-bmb-one-module.txt"), "tesla", 1, 6)
    module, = result["modules"]
    assert module["cells_mv"] == [3463, 3379, 0, 3611, 3702, 0] and module["voltage_v"] == 16.867
    assert module["temperatures_c"] == [23.5, None]
    assert set(result["faults"]) == {"sense_wire_open", "temperature_sensor"}
