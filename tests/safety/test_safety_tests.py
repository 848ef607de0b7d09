"""The tests of the safety code are themselves tested."""
import json
import random
import subprocess

from tests.safety import mutate
from tests.safety.build import CORE, SAFETY_FILES, TESTS, TRAP_UNDEFINED, CoreBuild


def untaken_branches(build, name):
    report = subprocess.run(["gcov", "--branch-probabilities", "--json-format", "-t", build.safety[name]],
                            cwd=build.folder, check=True, capture_output=True, text=True).stdout
    lines, = (file["lines"] for file in json.loads(report)["files"] if file["file"] == str(CORE / name))
    assert any(line["branches"] for line in lines)
    return [f"{name}:{line['line_number']}" for line in lines
            if not line["count"] or not all(branch["count"] for branch in line["branches"])]


def test_every_branch_of_the_safety_code_is_taken(tmp_path):
    build = CoreBuild(tmp_path, ["--coverage"])
    assert all(build.passes(test) for test in TESTS)
    assert [place for name in SAFETY_FILES for place in untaken_branches(build, name)] == []


def test_a_sample_of_mutants_is_killed_or_explained(tmp_path):
    build = CoreBuild(tmp_path, TRAP_UNDEFINED)
    assert all(build.passes(test) for test in TESTS)
    mutants = [mutant for name in SAFETY_FILES for mutant in mutate.mutants_of(name)]
    explained = mutate.explained_survivors()
    assert explained <= {mutant.name for mutant in mutants}, "survivors.txt explains code that has gone"
    sample = random.Random(1).sample([mutant for mutant in mutants if mutant.name not in explained], 30)
    assert [mutant.name for mutant in sample if mutate.survives(build, mutant)] == []
