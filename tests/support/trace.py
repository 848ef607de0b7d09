"""Answers questions about a trace of packgate-sim, and refuses those that could only get one answer."""
import json
import struct

from tests.support.trace_names import Faults, require_known

CONTACTORS = ("negative", "precharge", "positive")
FOREVER = float("inf")


class Trace:
    """Times are in ms. `after` and `before` are inclusive. A question with no answer gives None."""

    def __init__(self, text, stderr="", has_frames=True, end_ms=FOREVER):
        self.text, self.stderr, self.has_frames, self.end_ms = text, stderr, has_frames, end_ms
        self.lines = json.loads("[" + ",".join(text.splitlines()) + "]")

    def __repr__(self):
        story = [line for line in self.lines if line.keys() & {"state", "fault", "output", "error", "set"}]
        return "\n".join(json.dumps(line) for line in story[:200])

    def select(self, key, after=0, before=FOREVER, **fields):
        """The lines that have `key`, and these values."""
        require_known("field", key, *fields)
        for name, value in fields.items():
            require_known(name, value)
        assert self.has_frames or key != "can", "this run left the frames out of its trace"
        assert after <= min(before, self.end_ms), f"no time from {after} to {before} ms is within the run"
        return [line for line in self.lines if key in line and after <= line["t_ms"] <= before
                and all(line.get(name) == value for name, value in fields.items())]

    def first(self, after=0, before=FOREVER, **fields):
        """When the first line with these values came: first(output="positive", on=True)."""
        found = self.select(next(iter(fields)), after, before, **fields)
        return found[0]["t_ms"] if found else None

    def on(self, role, after=0):
        return self.first(after, output=role, on=True)

    def off(self, role, after=0):
        return self.first(after, output=role, on=False)

    def is_on(self, role, at=FOREVER):
        changes = self.select("output", before=at, output=role)
        return bool(changes) and changes[-1]["on"]

    def is_open(self, at=FOREVER):
        """No contactor is driven."""
        return not any(self.is_on(role, at) for role in CONTACTORS)

    def opened(self, after=0):
        """When the current's path was first broken, by the contacts and not by their coils."""
        breaks = self.select("contact", after, closed=False)
        return next((line["t_ms"] for line in breaks if line["contact"] != "precharge"), None)

    def state(self, at=FOREVER):
        return self.select("state", before=at)[-1]["state"]

    def states(self, after=0):
        return [line["state"] for line in self.select("state", after)]

    def raised(self, fault, after=0):
        return self.first(after, fault=fault, active=True)

    def cleared(self, fault, after=0):
        return self.first(after, fault=fault, active=False)

    def faults(self, at=FOREVER):
        """Those that are active, warnings included."""
        latest = {line["fault"]: line["active"] for line in self.select("fault", before=at)}
        return Faults(name for name, active in latest.items() if active)

    def faults_ever(self, after=0):
        return Faults(line["fault"] for line in self.select("fault", after, active=True))

    def bleeding(self, at=FOREVER):
        """The cells, from 1, whose resistors are on."""
        latest = {line["cell"]: line["bleeding"] for line in self.select("bleeding", before=at)}
        return {cell for cell, on in latest.items() if on}

    def cause(self, limit, at=FOREVER):
        """What holds the "charge" or "discharge" limit back."""
        return self.select("limit", before=at, limit=limit)[-1]["cause"]

    def frames(self, can_id, after=0, before=FOREVER, port=None):
        """(time, bytes) of each frame with this ID that the controller sent."""
        prefixes = (f"{can_id:03X}#", f"{can_id:08X}#")
        return [(line["t_ms"], bytes.fromhex(line["can"].split("#")[1]))
                for line in self.select("can", after, before)
                if line["can"].startswith(prefixes) and port in (None, line.get("port", 1))]

    def limits(self, after=0, before=FOREVER):
        """0x351 as an inverter reads it."""
        names = ("charge_v", "charge_a", "discharge_a", "discharge_v")
        return [{"t_ms": t, **{name: raw / 10 for name, raw in zip(names, struct.unpack("<HhhH", data))}}
                for t, data in self.frames(0x351, after, before)]

    def values(self, key, after=0, before=FOREVER):
        """What "probe" events added under `key`, each with its t_ms."""
        return [{"t_ms": line["t_ms"], **line[key]} for line in self.select(key, after, before)]

    def probe(self, at=FOREVER):
        """The plant's true values at the last "probe" event up to then."""
        return self.values("probe", before=at)[-1]

    def report(self, at=FOREVER):
        """What the controller believed at that probe."""
        return self.values("report", before=at)[-1]

    def console(self, after=0, before=FOREVER):
        return "".join(line["console"] for line in self.select("console", after, before))
