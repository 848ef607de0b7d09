"""Writes parts of the ini file."""

SMALL_PACK = {
    "modules": "tesla", "module_count": 2, "cells_in_series": 12, "capacity_ah": 232, "chemistry": "nca",
    "mode": "ess", "current_sensor": "cab300",
}


def section(title, keys):
    """A value of None leaves its key out."""
    return f"[{title}]\n" + "".join(f"{key} = {value}\n" for key, value in keys.items() if value is not None)


def settings_section(**keys):
    """The keys are laid over SMALL_PACK."""
    return section("settings.main", {**SMALL_PACK, **keys})
