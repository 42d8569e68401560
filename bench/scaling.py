#!/usr/bin/env python3
"""The tables of docs/performance.md. Every time in them is predicted; none is measured."""

import argparse
import json
import math
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import common

Json = dict[str, Any]

NCCL_KEYS = ["send", "message", "byte", "node_message", "node_byte", "collective", "node_hop",
             "reduction", "reduction_byte"]

# Traffic's events are larger and its handler longer: 0.44 ns against PHOLD's 0.34, by the counts.
TRAFFIC_EVENT = "event = 1.8 us"


def on_test_gpus(options: argparse.Namespace, gpus: int, arguments: str) -> tuple[Json, Json]:
    """What the command prints, and the counts."""
    with tempfile.NamedTemporaryFile("r") as counts:
        environment = {**os.environ, "HEDDLE_PTX_RACES": "0", "HEDDLE_PTX_GPUS": str(gpus),
                       "HEDDLE_PTX_COUNTS": counts.name}
        command = [options.heddle_ptx, *arguments.split(), "--backend", "cuda", "--json"]
        done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True)
        return json.loads(done.stdout), json.loads(Path(counts.name).read_text())


def on_gpu_cluster(options: argparse.Namespace, changes: list[str], arguments: str) -> Json:
    with tempfile.NamedTemporaryFile("w") as machine:
        machine.write("\n".join(["base = gpu-cluster", *changes]))
        machine.flush()
        return common.run(options.heddle, f"{arguments} --virtual {machine.name}")


def grid(lps: int) -> str:
    return f"traffic --grid {round(math.sqrt(lps))} --cars {4 * lps}"


def step_row(options: argparse.Namespace, name: str, model: str, gpus: int) -> list[object]:
    """The difference of two runs leaves out their start and their end."""
    runs = [f"{model} --devices {gpus} --sync conservative --end {end}" for end in (0.55, 1.55)]
    (brief, before), (longer, after) = (on_test_gpus(options, gpus, f"run {run}") for run in runs)
    steps = longer["spread"]["steps"]["total"] - brief["spread"]["steps"]["total"]

    def counted(key: str) -> float:
        return float((after[key] - before[key]) / steps)

    def virtual(changes: list[str]) -> float:
        first, last = (on_gpu_cluster(options, changes, run)["predicted_seconds"] for run in runs)
        return float((last - first) / (steps / gpus))

    without_nccl = virtual([f"{key} = 0" for key in NCCL_KEYS])
    return [name, gpus, f"{counted('stream_operations'):.1f}", f"{counted('waits'):.1f}",
            f"{counted('bytes_to_host') / 1000:.1f}", f"{1e6 * counted('predicted_seconds'):.0f}",
            f"{1e6 * without_nccl:.0f}", f"{without_nccl / counted('predicted_seconds'):.2f}",
            f"{1e6 * virtual([]):.0f}"]


def print_steps(options: argparse.Namespace) -> None:
    models: dict[str, Callable[[int], str]] = {
        "PHOLD": lambda lps: f"phold --lps {lps}", "Traffic": grid}
    common.table(
        ["model", "GPUs", "stream operations", "waits", "kB to the host", "µs by the counts",
         "`gpu-cluster` without NCCL", "ratio", "with NCCL"],
        (step_row(options, name, model(256 * gpus), gpus)
         for name, model in models.items() for gpus in (2, 8, 32)))


def weak_row(options: argparse.Namespace, model: Callable[[int], str], scale: int,
             changes: list[str]) -> Iterator[str]:
    """The first count is 1, which the efficiency refers to."""
    alone = 0.0
    for gpus in options.gpus:
        run = f"{model(gpus * 2**20 // scale)} --devices {gpus} --end 3"
        result = on_gpu_cluster(options, [f"scale = {scale}", *changes], run)
        rate = scale * result["predicted_event_rate"]
        alone = alone or rate
        yield f"{rate / 1e9:.3g} ({rate / gpus / alone:.0%})"


def print_weak_scaling(options: argparse.Namespace) -> None:
    rows: list[tuple[str, Callable[[int], str], int, list[str]]] = [
        ("PHOLD, `--remote 0.1`", lambda lps: f"phold --lps {lps} --remote 0.1", 128, []),
        ("PHOLD, `--remote 0.5`", lambda lps: f"phold --lps {lps}", 128, []),
        ("Traffic", grid, 64, [TRAFFIC_EVENT])]
    common.table(["G events/s (efficiency) on GPUs:", *map(str, options.gpus)],
                 ([name, *weak_row(options, model, scale, changes)]
                  for name, model, scale, changes in rows))


def mapping_row(options: argparse.Namespace, strategy: str) -> list[object]:
    result, counts = on_test_gpus(
        options, 1, f"balance --generate random --objects 40000 --ranks 2000 --strategy {strategy}")
    row = result["rows"][-1]
    return [f"`{strategy}`", f"{1e3 * counts['predicted_seconds']:.1f}", f"{row['imbalance']:.1%}",
            f"{row['migrations']:,}"]


def print_mapping(options: argparse.Namespace) -> None:
    common.table(["strategy", "predicted ms", "imbalance", "objects moved"],
                 (mapping_row(options, each) for each in ("greedy", "greedy-refine", "greedy-shed")))


TABLES = {"steps": print_steps, "weak": print_weak_scaling, "mapping": print_mapping}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--heddle", default=str(common.ROOT / "build" / "heddle"))
    parser.add_argument("--heddle-ptx", default=str(common.ROOT / "build" / "heddle-ptx"))
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--gpus", nargs="+", type=int, default=[8, 64, 512], help="for weak scaling")
    options = parser.parse_args()
    options.gpus = [1, *options.gpus]
    for name in options.tables:
        TABLES[name](options)


if __name__ == "__main__":
    main()
