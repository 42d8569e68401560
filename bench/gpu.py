#!/usr/bin/env python3
"""What runs cost on a GPU, counted by heddle-ptx, and the time that those counts predict.

Give each run as one argument, such as 'phold --end 6'. Without any, this prints the tables of
docs/performance.md.
"""

import argparse
import json
import os
import re
import shlex
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path
from typing import Any

import common

RUNS = [
    "phold --lps 1048576 --start-events 2 --end 2",
    "phold --end 6",
    "phold --end 6 --lookahead 0",
    "phold --end 6 --preset hotspot",
    "traffic --grid 128 --cars 262144 --end 6",
    "dragonfly --routers 12",
    "wave2d --grid 512 --drop-size 400 --end 20",
    "phold --lps 128 --end 5",
]
A100 = 80
TITLES = ["warp instructions", "lanes of 32", "sectors", "bytes", "atomics"]

Kernel = dict[str, Any]


@dataclass
class Resources:
    registers: int
    spilled_bytes: int


@dataclass
class Measured:
    run: str
    result: dict[str, Any]
    counts: dict[str, Any]
    resources: dict[str, Resources]  # by symbol

    @property
    def kernels(self) -> list[Kernel]:
        return sorted(self.counts["kernels"], key=itemgetter("predicted_seconds"), reverse=True)

    def per_event(self, kernels: list[Kernel], count: str) -> float:
        events: int = max(self.result["committed"], 1)
        return float(sum(kernel[count] for kernel in kernels)) / events


class Assembler:
    """Asks ptxas what it makes of each kernel of a PTX file."""

    def __init__(self, program: str | None) -> None:
        self.program = program
        self.known: dict[str, dict[str, Resources]] = {}

    def resources(self, file: Path) -> dict[str, Resources]:
        text = file.read_text()
        if self.program and text not in self.known:
            target = re.search(r"^\.target sm_(\d+)", text, re.MULTILINE)
            architecture = max(A100, int(target[1]) if target else 0)
            command = [self.program, "-v", f"-arch=sm_{architecture}", "--fmad=false"]
            done = subprocess.run(
                [*command, str(file), "-o", str(file.with_suffix(".cubin"))],
                capture_output=True, text=True, check=False)
            if done.returncode:
                raise SystemExit(f"ptxas failed: {done.stderr}")
            pattern = r"entry function '(\S+)'.*?(\d+) bytes spill stores.*?Used (\d+) registers"
            self.known[text] = {
                symbol: Resources(int(registers), int(spilled))
                for symbol, spilled, registers in re.findall(pattern, done.stderr, re.DOTALL)
            }
        return self.known.get(text, {})


def measure(options: argparse.Namespace, assembler: Assembler, run: str) -> Measured:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        environment = {
            "HEDDLE_PTX_RACES": "0",  # looking for them changes no count, and takes time
            **os.environ,
            "HEDDLE_PTX_GPUS": str(options.gpus),
            "HEDDLE_PTX_COUNTS": str(folder / "counts.json"),
            "HEDDLE_PTX_SAVE": name,
        }
        model, *arguments = shlex.split(run)
        command = [options.heddle, "run", model, "--backend", "cuda", "--devices", str(options.gpus)]
        done = subprocess.run([*command, *arguments, "--json"], env=environment,
                              stdout=subprocess.PIPE, text=True, check=False)
        if done.returncode:
            raise SystemExit(f"{run}: exit status {done.returncode}")
        resources: dict[str, Resources] = {}
        for file in folder.glob("*.ptx"):
            resources.update(assembler.resources(file))
        counts = json.loads((folder / "counts.json").read_text())
        return Measured(run, json.loads(done.stdout), counts, resources)


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}"


def costs(measured: Measured, kernels: list[Kernel], lanes_of: Kernel) -> list[str]:
    """The columns of TITLES."""
    return [
        figure(measured.per_event(kernels, "warp_instructions")),
        figure(lanes_of["lanes"] / lanes_of["warp_instructions"]),
        *(figure(measured.per_event(kernels, count)) for count in ["sectors", "bytes", "atomics"]),
    ]


def kernel_row(measured: Measured, kernel: Kernel) -> list[object]:
    """One name can stand for several instances of a template; the most demanding is shown."""
    known = measured.resources
    used = [known[entry["symbol"]] for entry in kernel["entries"] if entry["symbol"] in known]
    return [
        f"`{kernel['name']}`",
        f"{kernel['launches']:,}",
        *costs(measured, [kernel], kernel),
        f"{kernel['predicted_seconds'] / measured.counts['predicted_seconds']:.0%}",
        max((each.registers for each in used), default="?"),
        max((each.spilled_bytes for each in used), default="?"),
    ]


def print_kernels(measured: Measured) -> None:
    counts, result = measured.counts, measured.result
    in_kernels = sum(kernel["predicted_seconds"] for kernel in measured.kernels)
    print(
        f"\n`{measured.run}`: {result['committed']:,} events in "
        f"{result['spread']['steps']['total']:,.0f} steps, digest {result['digest']}. "
        f"{counts['stream_operations']:,} stream operations and {counts['waits']:,} waits take "
        f"{1 - in_kernels / counts['predicted_seconds']:.0%} of the predicted time."
    )
    common.table(
        ["kernel", "launches", *TITLES, "predicted time", "registers", "spilled bytes"],
        (kernel_row(measured, kernel) for kernel in measured.kernels),
    )


def run_row(measured: Measured) -> list[object]:
    """Lanes are those of the model's kernel. Several GPUs are taken to share the work evenly."""
    kernels = measured.kernels
    of_model = [k for k in kernels if k["name"].startswith(measured.result["model"] + "_")]
    main = max(of_model or kernels, key=itemgetter("warp_instructions"))
    seconds = measured.counts["predicted_seconds"] / len(measured.result["devices"])
    rate = measured.result["committed"] / seconds / 1e6
    return [f"`{measured.run}`", *costs(measured, kernels, main), figure(rate) if rate >= 1 else f"{rate:.2g}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="*", default=RUNS, metavar="'MODEL OPTIONS'")
    parser.add_argument("--heddle", default=str(common.ROOT / "build" / "heddle-ptx"), help="the program")
    parser.add_argument("--gpus", type=int, default=1)
    parser.add_argument("--ptxas", default=shutil.which("ptxas") or shutil.which("/usr/local/cuda/bin/ptxas"),
                        help="for registers and spills; '' does without")
    options = parser.parse_args()
    if not shutil.which(options.heddle):
        raise SystemExit(f"there is no {options.heddle}; scripts/test builds it where there is an nvcc")

    assembler = Assembler(options.ptxas)
    print("Counts are for each committed event. Times are predicted for an A100, not measured.")
    rows = []
    for run in options.runs:
        measured = measure(options, assembler, run)
        print_kernels(measured)
        rows.append(run_row(measured))
    common.table(["run", *TITLES, "predicted M events/s"], rows)


if __name__ == "__main__":
    main()
