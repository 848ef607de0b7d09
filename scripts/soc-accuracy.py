#!/usr/bin/env python3
"""Prints the accuracy table of docs/state-of-charge.md, for logs of one Panasonic NCR18650PF cell."""
import argparse
import csv
import math
import subprocess
import tempfile
from pathlib import Path
from typing import Callable, NamedTuple

SIM = Path(__file__).parent.parent / "build/firmware/packgate-sim"
REFERENCE_AH = 2.9973  # what the cell gave at C/20
WRONG_POINTS = 30
SETTLE_S = 900
MID_STARTS_PERCENT = (85, 75, 65, 55, 45, 35)


class Row(NamedTuple):
    time_s: float
    voltage_v: float
    current_a: float
    temperature_c: float
    true_percent: float


# Takes the rows, the first guess and the capacity in Ah.
Estimator = Callable[[list[Row], float, float], list[float]]


def read_log(path: Path) -> list[Row]:
    with path.open(newline="") as file:
        return [Row(float(row["time_s"]), float(row["voltage_V"]), float(row["current_A"]),
                    float(row["temperature_degC"]), 100 + 100 * float(row["reference_Ah"]) / REFERENCE_AH)
                for row in csv.DictReader(file)]


def packgate(sim: Path) -> Estimator:
    def estimate(rows: list[Row], guess: float, capacity_ah: float) -> list[float]:
        log = "".join(f"{row.time_s},{row.voltage_v},{row.current_a:.4f},{row.temperature_c}\n"
                      for row in rows)
        with tempfile.NamedTemporaryFile("w", suffix=".ini") as ini:
            ini.write(f"[settings.cell]\nchemistry = nca\ncapacity_ah = {capacity_ah:.3f}\n")
            ini.flush()
            command = [str(sim), "-c", ini.name, "--cell-log", "-", "--initial-soc", f"{guess:.2f}"]
            result = subprocess.run(command, input=log, stdout=subprocess.PIPE, text=True, check=True)
        return [float(line.split(",")[1]) for line in result.stdout.splitlines()[1:]]
    return estimate


def counting(rows: list[Row], guess: float, capacity_ah: float) -> list[float]:
    percents = [guess]
    for before, row in zip(rows, rows[1:]):
        step = row.current_a * (row.time_s - before.time_s) / 36 / capacity_ah
        percents.append(min(max(percents[-1] + step, 0), 100))
    return percents


def line(rows: list[Row], guess: float, capacity_ah: float) -> list[float]:
    """SimpBMS's default points: 3100 mV is 10 %, and 4100 mV is 90 %."""
    return [min(max(10 + 80 * (row.voltage_v - 3.1), 0), 100) for row in rows]


def line_then_counting(rows: list[Row], guess: float, capacity_ah: float) -> list[float]:
    """What SimpBMS does when it has a current sensor."""
    return counting(rows, line(rows[:1], guess, capacity_ah)[0], capacity_ah)


def errors(estimator: Estimator, rows: list[Row], wrong: float, offset_a: float,
           capacity_ah: float) -> list[float]:
    measured = [row._replace(current_a=row.current_a + offset_a) for row in rows]
    estimates = estimator(measured, rows[0].true_percent + wrong, capacity_ah)
    return [estimate - row.true_percent for estimate, row in zip(estimates, rows, strict=True)]


def rmse(values: list[float]) -> float:
    return math.sqrt(sum(value * value for value in values) / len(values))


def mid_cycle(estimator: Estimator, rows: list[Row]) -> tuple[float, float]:
    """The worst error at 15 minutes, and from then on, over starts both too high and too low."""
    at, after = 0.0, 0.0
    for percent in MID_STARTS_PERCENT:
        rest = rows[next((i for i, row in enumerate(rows) if row.true_percent <= percent), len(rows)):]
        settled = next((i for i, row in enumerate(rest) if row.time_s - rest[0].time_s >= SETTLE_S), None)
        for wrong in (-WRONG_POINTS, WRONG_POINTS):
            if settled is not None and 0 <= percent + wrong <= 100:
                late = [abs(error) for error in errors(estimator, rest, wrong, 0.02, REFERENCE_AH)[settled:]]
                at, after = max(at, late[0]), max(after, *late)
    return at, after


def measure(estimator: Estimator, rows: list[Row]) -> dict[str, float]:
    at, after = mid_cycle(estimator, rows)
    return {
        "RMSE, +20 mA": rmse(errors(estimator, rows, -WRONG_POINTS, 0.02, REFERENCE_AH)),
        "RMSE, -20 mA": rmse(errors(estimator, rows, -WRONG_POINTS, -0.02, REFERENCE_AH)),
        "RMSE, +20 mA, 2.9 Ah": rmse(errors(estimator, rows, -WRONG_POINTS, 0.02, 2.9)),
        "RMSE, -20 mA, 2.9 Ah": rmse(errors(estimator, rows, -WRONG_POINTS, -0.02, 2.9)),
        "Mid-cycle, at 15 min": at,
        "Mid-cycle, from then on": after,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("logs", type=Path, nargs="+", metavar="CSV",
                        help="time_s, voltage_V, current_A, temperature_degC, reference_Ah (0 at full)")
    parser.add_argument("--sim", type=Path, default=SIM)
    arguments = parser.parse_args()
    estimators = {"packgate": packgate(arguments.sim), "counting": counting, "SimpBMS, line": line,
                  "SimpBMS, line then counting": line_then_counting}
    results = {log.stem: {name: measure(estimator, read_log(log)) for name, estimator in estimators.items()}
               for log in arguments.logs}
    columns = results[arguments.logs[0].stem]["packgate"]
    print("| Cycle | Method | " + " | ".join(columns) + " |\n" + "|---" * (2 + len(columns)) + "|")
    for cycle, methods in results.items():
        for name, figures in methods.items():
            print(f"| {cycle} | {name} | " + " | ".join(f"{value:.2f}" for value in figures.values()) + " |")


if __name__ == "__main__":
    main()
