"""packgate-sim --cell-log: the files that it takes and refuses."""
import pytest

from tests.support import sim


def cell_log(tmp_path, text, *arguments, ini="chemistry = nca\ncapacity_ah = 2.9\nmodules = unheard of"):
    (tmp_path / "cell.ini").write_text(f"[settings.cell]\n{ini}\n")
    return sim.invoke("-c", tmp_path / "cell.ini", "--cell-log", "-", *arguments, input=text)


def test_a_cell_log_gives_a_row_for_each_row_whatever_its_columns_order(tmp_path):
    rows = "".join(f"x,25,0,3.689,{t}\n" for t in ("0", "1.50", "600"))
    result = cell_log(tmp_path, "note,temperature_degC,current_A,voltage_V,time_s\r\n" + rows)
    heading, *printed = [line.split(",") for line in result.stdout.splitlines()]
    assert heading == ["time_s", "soc_percent"] and [t for t, _ in printed] == ["0", "1.50", "600"]
    assert all(float(soc) == pytest.approx(52, abs=4) for _, soc in printed)


@pytest.mark.parametrize("text", [
    "sep=;\ntime_s;voltage_V;current_A;temperature_degC\n0;3,7;0;25\n;;;\n60,5;3,6;-2,9;25\n",
    '"time_s",note,voltage_V,current_A,temperature_degC,\n0,"a, b",3.7,0,25,\n"60.5",,3.6,-2.9,25,\n,,,,\n',
    "\ttime_s\tvoltage_V\tcurrent_A\ttemperature_degC\n\t0\t3.7\t0\t25\n# rest\n\t60.5\t3.6\t-2.9\t25\n",
])
def test_a_cell_log_from_a_spreadsheet_means_the_same(tmp_path, text):
    clean = cell_log(tmp_path, "0,3.7,0,25\n60.5,3.6,-2.9,25\n").stdout
    assert cell_log(tmp_path, text).stdout == clean and clean.count("\n") == 3


@pytest.mark.parametrize("text, words", [
    ("0,3,7,0,25\n", ":1: the row has more fields"),
    ('0,3.7,0,25\n"1,200",3.7,0,25\n', ':2: time_s is "1,200", which is not a plain number'),
    ("0,3.7,0,25\n#VALUE!,3.7,0,25\n", ':2: time_s is "#VALUE!"'),
    ("0,3.7,0,25\n1,3.7,0,2\0\0\n", ":2: this is not a line of text"),
    ("0,\x1b[2J,0,25\n", ':1: voltage_V is "?[2J"'),
    ("", "no rows"),
    ("time_s,voltage_V,current_A\n", ":1: temperature_degC is not among"),
    ("0,3.7,0,25\n1,3.7,,25\n", ":2: current_A is missing"),
    ("0,3700,0,25\n", ":1: voltage_V is not a value"),
    ("5,3.7,0,25\n4,3.7,0,25\n", ":2: time_s goes backwards"),
])
def test_a_bad_cell_log_names_the_line_and_column(tmp_path, text, words):
    result = cell_log(tmp_path, text)
    assert result.returncode == 1 and words in result.stderr


def test_a_cell_log_needs_the_chemistry_and_capacity(tmp_path):
    result = cell_log(tmp_path, "0,3.7,0,25\n", ini="chemistry = nca")
    assert result.returncode == 2 and "capacity_ah" in result.stderr
