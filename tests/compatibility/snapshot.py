"""A snapshot is a sorted file of promises, one a line. A release may add to them, and break none."""
import os
import re
from pathlib import Path

FOLDER = Path(__file__).parent / "names"
RANGE = re.compile(r"(.*) from (-?\d+) to (-?\d+)")


def keeps(line, promise):
    """A list may grow at its end, and a range may widen."""
    now, then = RANGE.fullmatch(line), RANGE.fullmatch(promise)
    if now and then:
        return now[1] == then[1] and int(now[2]) <= int(then[2]) and int(now[3]) >= int(then[3])
    return line == promise or line.startswith(promise + ", ")


def broken(promises, lines):
    return [promise for promise in sorted(set(promises) - set(lines))
            if not any(keeps(line, promise) for line in lines)]


def read(name):
    return (FOLDER / f"{name}.txt").read_text(encoding="utf-8").splitlines()


def check(name, lines):
    """With PACKGATE_ADD_NAMES set, a snapshot that holds also takes in what is new."""
    lost = broken(read(name), lines)
    assert not lost, "these were promised, and have gone or changed:\n" + "\n".join(lost)
    if os.environ.get("PACKGATE_ADD_NAMES"):
        text = "".join(f"{line}\n" for line in sorted(set(lines)))
        (FOLDER / f"{name}.txt").write_text(text, encoding="utf-8")


def fields(prefix, value):
    """The path to every member, with [] for the elements of a list."""
    if isinstance(value, dict):
        return {prefix}.union(*(fields(f"{prefix}.{key}", member) for key, member in value.items()))
    if isinstance(value, list):
        return {prefix}.union(*(fields(f"{prefix}[]", element) for element in value))
    return {prefix}
