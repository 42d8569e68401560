#!/usr/bin/env python3
"""Whether the default settings are nearly as good as the best fixed ones, on irregular models."""

import argparse
import json
import math
import resource
import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import common
import irregular
from irregular import Case

VIRTUAL_DEVICES = (2, 16, 64)

Result = dict[str, Any]


def attempt(case: Case, options: str, cpu_seconds: int = 3600) -> Result | None:
    """None if the run fails, or is stopped for taking too long."""
    finished = subprocess.run(
        [case.program, "run", *case.arguments.split(), *options.split(), "--json"],
        capture_output=True,
        check=False,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (cpu_seconds, cpu_seconds)),
    )
    return dict(json.loads(finished.stdout)) if finished.returncode == 0 else None


def run(case: Case, options: str) -> Result:
    return common.run(case.program, f"{case.arguments} {options}")


def virtual(devices: int) -> str:
    return f"--virtual cpu-cluster --devices {devices}"


def best_fixed_window(case: Case, devices: int, default: Result) -> tuple[float, float]:
    """Returns a power of ten, and its predicted seconds.

    The sweep starts with the widest window within the run's span. It ends where the windows are so narrow
    that steps hold under two events and cost more than the best so far, or take four times as long as
    the default to simulate.
    """
    best = (math.nan, math.inf)
    patience = math.ceil(4 * default["seconds"]) + 1
    span = max(sample["gvt"] or 0 for sample in default["timeline"])
    for decade in range(math.floor(math.log10(span)), -12, -1):
        result = attempt(case, f"{virtual(devices)} --window 1e{decade}", patience)
        if result is None:
            if best[1] < math.inf:
                break
            continue
        if result["digest"] != default["digest"]:
            raise SystemExit(f"{case.title}: --window 1e{decade} changes the digest")
        seconds = result["predicted_seconds"]
        if seconds > best[1] and result["executed"] < 2 * result["spread"]["steps"]["total"]:
            break
        if seconds < best[1]:
            best = (10.0**decade, seconds)
    return best


def windows(args: argparse.Namespace) -> Iterator[list[str]]:
    for case in args.cases:
        alone = run(case, virtual(1))["predicted_seconds"]
        to_best, to_alone = [], []
        for devices in VIRTUAL_DEVICES:
            default = run(case, virtual(devices))
            to_best.append(default["predicted_seconds"] / best_fixed_window(case, devices, default)[1])
            to_alone.append(default["predicted_seconds"] / alone)
        yield [f"`{case.title}`", *(f"{ratio:.2f}" for ratio in to_best + to_alone)]


def shapes(args: argparse.Namespace) -> Iterator[list[str]]:
    """The shapes take turns on each number of devices."""
    ratios: dict[int, dict[int, float]] = {devices: {} for devices in VIRTUAL_DEVICES}
    for shape in range(1, args.shapes + 1):
        arguments = f"irregular --shape {shape} --events 100000"
        case = Case(arguments, irregular.irregular_program(args.heddle), arguments)
        devices = VIRTUAL_DEVICES[shape % len(VIRTUAL_DEVICES)]
        default = run(case, virtual(devices))
        if default["digest"] != run(case, "--backend reference")["digest"]:
            raise SystemExit(f"{case.title}: not the reference's digest")
        best = best_fixed_window(case, devices, default)[1]
        ratios[devices][shape] = default["predicted_seconds"] / best
    for devices, by_shape in ratios.items():
        worst = max(by_shape, key=by_shape.__getitem__)
        median = statistics.median(by_shape.values())
        yield [str(devices), str(len(by_shape)), f"{median:.2f}", f"{by_shape[worst]:.2f}", str(worst)]


def peak(result: Result) -> int:
    return int(result["spread"]["peak_memory"]["total"])


def memory(args: argparse.Namespace) -> Iterator[list[str]]:
    """The limit holds for each device. Totals are over all devices, with no limit set."""
    threads = "--backend cpu --devices 2"
    for case in args.cases:
        alone = peak(run(case, "--backend cpu --devices 1"))
        limit = f"--memory-limit {alone * 3 // 2}"
        finishes = all(attempt(case, f"{on} {limit}") for on in [threads, *map(virtual, VIRTUAL_DEVICES)])
        total = peak(run(case, threads)) / alone
        yield [f"`{case.title}`", f"{alone / 1e6:.1f}", "yes" if finishes else "no", f"{total:.2f}"]


TABLES = {
    "windows": (windows, "run|÷ best window, on 2|16|64|÷ one device, on 2|16|64"),
    "shapes": (shapes, "devices|shapes|median ÷ best window|worst|its shape"),
    "memory": (memory, "run|MB on one thread|finishes within 1.5 times that|two threads in all ÷ one"),
}


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--tables", default=",".join(TABLES), help="which ones to make")
    parser.add_argument("--only", default="", help="the runs that contain this text")
    parser.add_argument("--shapes", type=int, default=200, help="of the `irregular` model")
    parser.add_argument("--chicago", help="folder of the Chicago-Sketch TNTP files")
    args = parser.parse_args()
    print(common.processor())
    with tempfile.TemporaryDirectory() as folder:
        cases = irregular.cases(args.heddle, Path(folder), args.chicago)
        args.cases = [case for case in cases if args.only in case.title]
        for name in args.tables.split(","):
            make, header = TABLES[name]
            common.table(header.split("|"), make(args))


if __name__ == "__main__":
    main()
