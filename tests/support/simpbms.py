"""Finds SimpBMS's own images, works their menus and reads their screen. They are not ours to ship."""
import os
import re
from pathlib import Path

import pytest

from tests.support.images import has_emulator

KEY_MS = 60
# These Volt images crash at the first cell frame: see docs/simpbms-devices.md.
BROKEN_VOLT_RELEASES = (230608, 231022)


def is_broken(path):
    """An image holds its release as one aligned word."""
    return path.name.startswith("Volt") and any(
        release.to_bytes(4, "little").hex().upper() in path.read_text() for release in BROKEN_VOLT_RELEASES)


def image(sketch="TeslaBMSV2"):
    """From any depth under the folder that PACKGATE_SIMPBMS names."""
    name, folder = f"{sketch}.ino.TEENSY32.hex", os.environ.get("PACKGATE_SIMPBMS")
    found = [path for path in sorted(Path(folder).rglob(name)) if not is_broken(path)] if folder else []
    if not found or not has_emulator():
        pytest.skip(f"no working {name} under $PACKGATE_SIMPBMS, or no emulator")
    return found[0]


def typing(start_ms, keys):
    """Scenario lines. The menus discard whatever is typed ahead, so each word comes by itself."""
    return "".join(f"{start_ms + KEY_MS * i} console type {word}\\r\n" if word[1:] else
                   f"{start_ms + KEY_MS * i} console type {word}\n" for i, word in enumerate(keys.split()))


def screen(trace, before):
    """The last whole table of modules up to then: each one's cells in mV, and its temperatures."""
    table = trace.console(before=before).split("Modules: ")[-2]
    modules = table.split("Module #")[1:]
    return ([[round(1000 * float(v)) for v in re.findall(r"Cell-?\d+: ([\d.]+)V", text)] for text in modules],
            [[float(c) for c in re.findall(r"Temp \d: (-?[\d.]+)", text)] for text in modules])
