"""The Nextion and the TeensyView, as their simulated counterparts show them."""
import pytest

from tests.support.sim import every

VEHICLE = {"mode": "evcc", "current_sensor": None, "display_page_s": 1}
LETTER_J = ["..###", "....#", "....#", "....#", "....#", "#...#", ".###."]


def test_the_nextion_shows_the_pack_after_a_page_change(simulate):
    trace = simulate("""0 cells mv 3700
        0 cell 1 mv 3650
        0 cell 7 mv 3750
        0 temperatures c 20
        0 temperature 2 c -4
        6000 current a -12.3
        8000 nextion turns its page
        8700 probe
        8800 end""")
    shown, report = trace.values("nextion")[-1], trace.report()
    assert (shown["stat"], shown["rejected"], shown["templow"], shown["temphigh"], shown["temp"]) == (
        " Active ", 0, -4, 20, 14)
    for name, value, tolerance in [
        ("soc", report["soc_percent"], 1), ("soc1", report["soc_percent"], 1), ("current", -123, 2),
        ("volt", report["voltage_v"] * 10, 1), ("lowcell", 3650, 3), ("highcell", 3750, 3),
        ("celldelta", 100, 5),
    ]:
        assert abs(shown[name] - value) <= tolerance, name
    assert shown["firm"] >= 100


@pytest.mark.native_only
def test_the_nextion_hides_what_is_unknown_and_names_the_fault(simulate):
    trace = simulate("0 cells mv 3700\n3000 module 2 silent\n10000 module 2 answers\n13000 probe\n13100 end"
                     + every(1000, 5000, 10000), {"mode": "ev"})
    during = trace.values("nextion", before=10000)
    assert {shown["volt"] for shown in during} == {None}
    assert {shown["stat"] for shown in during} == {" Error ", "module_silent"}
    assert trace.values("nextion")[-1]["volt"] == 444


def oled_pages(simulate, folder, scenario, **settings):
    """What the panel shows in each of nine seconds, as rows of "#" and "."."""
    paths = [folder / f"oled{n}.pbm" for n in range(9)]
    saves = "".join(f"{5700 + 1000 * n} oled save {path}\n" for n, path in enumerate(paths))
    simulate(f"{scenario}\n{saves}14000 end", {**VEHICLE, **settings}, {"board": "teslabmsbl"})
    images = ["".join(path.read_text().split()[3:]).translate(str.maketrans("01", "#.")) for path in paths]
    return [[image[y * 128:(y + 1) * 128] for y in range(32)] for image in images]


def labels(pages):
    return {tuple(row[:42] for row in page[:16]) for page in pages}


def last_large_character(page, top):
    return [row[116:126:2] for row in page[top:top + 14:2]]


@pytest.mark.native_only
def test_the_oled_turns_through_six_pages(simulate, tmp_path):
    pages = oled_pages(simulate, tmp_path, "0 cells mv 4040")
    assert len(labels(pages)) == 6
    assert all(200 < "".join(page).count("#") < 1500 for page in pages)


def test_the_oled_adds_pages_for_faults_and_their_cause(simulate, tmp_path):
    pages = oled_pages(simulate, tmp_path, "0 cells mv 4040\n0 input water1 on")
    assert len(labels(pages)) == 8
    assert any(last_large_character(page, 0) == last_large_character(page, 16) == LETTER_J for page in pages)
