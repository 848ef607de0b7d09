"""Changes the safety code one token at a time, and reports the changes that no unit test notices.

Run from the top of the tree: python3 -m tests.safety.mutate [FILE...]
"""
import os
import re
import subprocess
import sys
import tempfile
from collections import namedtuple
from functools import partial
from multiprocessing import Pool
from pathlib import Path

from tests.safety.build import COMPILE, CORE, SAFETY_FILES, TESTS, TRAP_UNDEFINED, CoreBuild

Mutant = namedtuple("Mutant", "file start end replacement name")

SWAPS = {
    " < ": [" <= ", " >= "], " <= ": [" < ", " > "], " > ": [" >= ", " <= "], " >= ": [" > ", " < "],
    " == ": [" != "], " != ": [" == "], " && ": [" || "], " || ": [" && "], " + ": [" - "], " - ": [" + "],
    "true": ["false"], "false": ["true"], "min32": ["max32"], "max32": ["min32"], "!": [""],
}
TOKEN = re.compile(r"""(?P<skip>/\*.*?\*/|\#include[^\n]*)
                     | (?<=\s)(?P<operator><=|>=|==|!=|&&|\|\||[<>+-])(?=\s)
                     | (?P<word>\b(?:true|false|min32|max32)\b|!(?!=))
                     | \b(?P<number>\d+)U?\b
                     | \bif\ \((?P<condition>)""", re.S | re.X)


def replacements(match):
    if match["operator"]:
        return [swap.strip() for swap in SWAPS[f" {match['operator']} "]]
    if match["word"]:
        return SWAPS[match["word"]]
    if match["number"]:
        return [str(int(match["number"]) + 1)]
    return [] if match["skip"] else ["if (0 && "]


def mutants_of(file):
    """A mutant is named by its changed line, which survives edits elsewhere in the file."""
    source = (CORE / file).read_text()
    for match in TOKEN.finditer(source):
        before = source[source.rfind("\n", 0, match.start()) + 1:match.start()]
        after = source[match.end():source.find("\n", match.end())]
        for replacement in replacements(match):
            yield Mutant(file, match.start(), match.end(), replacement,
                         f"{file}: {(before + replacement + after).strip()}")


def survives(build, mutant):
    """None if the mutant does not compile, and so is no program."""
    source = (CORE / mutant.file).read_text()
    target = build.folder / f"mutant.{os.getpid()}.o"
    compiled = subprocess.run([*COMPILE, *TRAP_UNDEFINED, "-x", "c", "-", "-o", target], text=True,
                              input=source[:mutant.start] + mutant.replacement + source[mutant.end:],
                              capture_output=True)
    if compiled.returncode:
        return None
    likeliest_first = sorted(TESTS, key=lambda test: test != SAFETY_FILES[mutant.file])
    return all(build.passes(test, {mutant.file: target}) for test in likeliest_first)


def explained_survivors():
    lines = (Path(__file__).parent / "survivors.txt").read_text().splitlines()
    return {line for line in lines if line and not line.startswith("#")}


def main(files):
    mutants = [mutant for file in files or SAFETY_FILES for mutant in mutants_of(file)]
    with tempfile.TemporaryDirectory() as folder, Pool() as pool:
        build = CoreBuild(folder, TRAP_UNDEFINED)
        if not all(build.passes(test) for test in TESTS):
            sys.exit("the tests fail with no mutation")
        outcomes = pool.map(partial(survives, build), mutants, chunksize=4)
    survivors = [mutant.name for mutant, outcome in zip(mutants, outcomes) if outcome]
    unexplained = [name for name in survivors if name not in explained_survivors()]
    killed = outcomes.count(False)
    share = killed / (killed + len(survivors))
    print("".join(f"{name}\n" for name in unexplained), end="")
    print(f"{killed} of {killed + len(survivors)} mutants killed ({share:.1%}); "
          f"{len(unexplained)} survivors are not explained in survivors.txt")
    return 1 if unexplained or share < 0.95 else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
