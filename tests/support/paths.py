"""Where the tests find the tree, the build and the captures."""
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("PACKGATE_BUILD", ROOT / "build"))
REFERENCE = Path(os.environ.get("PACKGATE_REFERENCE", ROOT.parent / "shared"))

PACKGATED = BUILD / "daemon/packgated"
PACKGATECTL = BUILD / "daemon/packgatectl"
SIM = BUILD / "firmware/packgate-sim"


def reference_file(name):
    """A capture or register description. Their licences keep them out of the tree, so they may be absent."""
    path = REFERENCE / name
    if not path.exists():
        pytest.skip(f"{name} is not on this machine")
    return path
