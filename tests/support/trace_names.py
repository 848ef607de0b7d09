"""The names that a trace can hold. A test that asks for any other would find nothing, whatever happened."""
import functools
import re

from tests.support.paths import ROOT

ROLES = r'X\(OUTPUT_\w+, "(\w+)"', "common/roles.h"
SOURCES = {
    "field": (r'\\"(\w+)\\": ', "firmware/sim/**/*.c"),
    "fault": (r'FAULT\(\d+, \w+, "(\w+)"', "common/faults.def"),
    "state": (r'X\(STATE_\w+, "(\w+)"', "common/roles.h"),
    "output": ROLES, "role": ROLES,
}


@functools.cache
def names_of(kind):
    pattern, files = SOURCES[kind]
    return {name for path in ROOT.glob(files) for name in re.findall(pattern, path.read_text())}


def require_known(kind, *names):
    for name in names:
        assert kind not in SOURCES or name in names_of(kind), f"no trace can hold the {kind} {name!r}"


class Faults(set):
    """A set that refuses to be asked about a fault that does not exist."""

    def __contains__(self, name):
        require_known("fault", name)
        return super().__contains__(name)

    def __and__(self, names):
        require_known("fault", *names)
        return Faults(super().__and__(names))

    __rand__ = __and__
