#!/usr/bin/env python3
"""Times the strategies on a million objects against qsort, and a vt data set from end to end."""

import functools
import json
import os
import statistics
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import common

OBJECTS, RANKS = 1 << 20, 1 << 16
STRATEGIES = ["greedy", "refine", "refine-k", "greedy-comm", "hybrid"]


def balance(heddle: str, strategy: str, *arguments: str) -> tuple[dict[str, Any], common.Finished]:
    finished = common.execute([heddle, "balance", *arguments, "--strategy", strategy, "--json"])
    return json.loads(finished.output)["rows"][1], finished


def against_qsort(heddle: str, shape: str, repeats: int) -> None:
    latest: dict[str, tuple[dict[str, Any], common.Finished]] = {}

    def decide(strategy: str) -> float:
        size = ["--objects", str(OBJECTS), "--ranks", str(RANKS)]
        latest[strategy] = balance(heddle, strategy, "--generate", shape, *size)
        return float(latest[strategy][0]["seconds"])

    with tempfile.TemporaryDirectory() as folder:
        sorter = str(Path(folder) / "qsort_loads")
        source = str(common.ROOT / "bench" / "qsort_loads.c")
        subprocess.run([os.environ.get("CC", "cc"), "-O2", source, "-o", sorter], check=True)
        contenders: dict[str, Callable[[], float]] = {
            "qsort": lambda: float(common.execute([sorter, str(OBJECTS)]).output),
            **{name: functools.partial(decide, name) for name in STRATEGIES},
        }
        seconds = common.alternate(contenders, repeats)
    print(f"\n{OBJECTS:,} objects ({shape}) on {RANKS:,} ranks; qsort {seconds['qsort']:.3f} s")
    common.table(
        ["strategy", "seconds", "÷ qsort", "process MB", "max load", "data on one rank"],
        (
            [
                name,
                f"{seconds[name]:.3f}",
                f"{seconds[name] / seconds['qsort']:.2f}",
                f"{finished.peak_bytes / 1e6:.0f}",
                f"{row['max_load']:.3f}",
                f"1/{row['total_data_bytes'] / row['rank_data_bytes']:.0f}",
            ]
            for name, (row, finished) in latest.items()
        ),
    )


def end_to_end(heddle: str, data: str, repeats: int) -> None:
    runs = [balance(heddle, "refine", data) for _ in range(repeats)]
    row, seconds = runs[0][0], statistics.median(finished.seconds for _, finished in runs)
    moved = f"{row['migrations']} of {row['objects']}"
    common.table(
        ["data set", "seconds to read and refine", "imbalance", "moved"],
        [[Path(data).name, f"{seconds:.3f}", f"{row['imbalance']:.4f}", moved]],
    )


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--shape", default="mesh2d", choices=["mesh2d", "random"])
    parser.add_argument("--vt", help="a vt data set, such as LBAF's challenging_toy_hundreds_tasks")
    options = parser.parse_args()
    print(common.processor())
    against_qsort(options.heddle, options.shape, options.repeats)
    if options.vt:
        end_to_end(options.heddle, options.vt, options.repeats)


if __name__ == "__main__":
    main()
