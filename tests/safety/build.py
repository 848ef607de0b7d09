"""Builds the core's unit tests apart from meson, so that one file can be instrumented or replaced."""
import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

# The code that protects the pack, and the unit test that is likeliest to notice a change in each file.
SAFETY_FILES = {
    "measurements.c": "summary",
    "summary.c": "summary",
    "hazards.c": "hazards",
    "protection.c": "protection",
    "demand.c": "demand",
    "precharge.c": "precharge",
    "contactors.c": "contactors",
    "connection.c": "step",
    "limits.c": "limits",
    "charging.c": "charging",
}
TESTS = sorted(set(SAFETY_FILES.values()))
CORE = ROOT / "firmware/core"
COMPILE = ["gcc", "-std=c11", "-O0", f"-I{ROOT}", "-c"]
TRAP_UNDEFINED = ["-fsanitize=undefined,bounds-strict", "-fsanitize-undefined-trap-on-error"]


class CoreBuild:
    def __init__(self, folder, safety_flags=()):
        self.folder = Path(folder)
        self.flags = list(safety_flags)
        tests = ROOT / "tests/unit/firmware"
        others = [path for path in CORE.rglob("*.c") if path.name not in SAFETY_FILES]
        others += [*ROOT.glob("common/*.c"), *ROOT.glob("common/settings/*.c"), tests / "core_bench.c"]
        self.archive = self.folder / "others.a"
        subprocess.run(["ar", "rcs", self.archive, *(self.compile(path) for path in others)], check=True)
        self.safety = {name: self.compile(CORE / name, self.flags) for name in SAFETY_FILES}
        self.mains = {name: self.compile(tests / f"core_{name}_test.c") for name in TESTS}

    def compile(self, source, flags=()):
        target = self.folder / f"{source.parent.name}_{source.stem}.o"
        subprocess.run([*COMPILE, *flags, source, "-o", target], check=True)
        return target

    def passes(self, test, replaced=None):
        """Links and runs one test. `replaced` maps safety files to other objects."""
        objects = {**self.safety, **(replaced or {})}
        program = self.folder / f"{test}.{os.getpid()}"
        subprocess.run(["gcc", *self.flags, self.mains[test], *objects.values(), self.archive, "-lcmocka",
                        "-lm", "-o", program], check=True)
        # A limit on processor time, so that a busy machine cannot pass for an endless loop.
        run = subprocess.run(["sh", "-c", 'ulimit -t 5; exec "$0"', program], capture_output=True)
        return run.returncode == 0
