#!/usr/bin/env python3
"""Holds `heddle emulate` against real two-rank runs, after `heddle calibrate`.

It needs a quiet machine.
REAL has the programs as mpicc built them, and EMULATED as heddle-mpicc did, with the same flags.
Among those should be -falign-functions=64, or the two builds' loops lie differently in the cache
lines, which alone can change a program's time by a quarter.
They are named CoMD, HPCCG, miniFE and ring (examples/mpi/ring.c); one that is absent is left out.
"""

import json
import os
import re
import statistics
import subprocess
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import common

CASES = [
    ("CoMD", "-i 2 -j 1 -k 1 -x 16 -y 16 -z 16 -N 20 -n 10"),
    ("HPCCG", "48 48 48"),
    ("miniFE", "-nx 50 -ny 50 -nz 50"),
    ("ring", "100000 1"),
    ("ring", "10000 8192"),
]


def output_of(command: list[str]) -> str:
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    if finished.returncode:
        raise SystemExit(f"{' '.join(command)}:\n{finished.stderr}")
    return finished.stdout


def measure(mpiexec: list[str], program: list[str]) -> float:
    output = output_of([*mpiexec, "env", f"LD_PRELOAD={Path.cwd()}/timer.so", *program])
    return float(re.findall(r"measured seconds: (\S+)", output)[0])


def predict(heddle: str, program: list[str]) -> tuple[float, float]:
    """The time, and the share of it that is computation."""
    options = "--ranks 2 --calibration network.csv --profile off --result result.json --"
    output_of([heddle, "emulate", *options.split(), *program])
    results = json.loads(Path("result.json").read_text())["results"]
    return results["finish_ns"] / 1e9, results["utilisation"]


def spread(seconds: list[float]) -> str:
    return f"{statistics.median(seconds):.3f} ({min(seconds):.3f} to {max(seconds):.3f})"


@dataclass
class Series:
    name: str
    arguments: str
    measured: list[float] = field(default_factory=list)
    predicted: list[float] = field(default_factory=list)
    computing: list[float] = field(default_factory=list)

    def row(self) -> list[str]:
        error = statistics.median(self.predicted) / statistics.median(self.measured) - 1
        return [f"{self.name} `{self.arguments}`", f"{statistics.median(self.computing):.0%}",
                spread(self.measured), spread(self.predicted), f"{error:+.1%}"]


def compare(
    heddle: str, mpiexec: list[str], real: Path, emulated: Path, repeats: int
) -> list[Series]:
    """Each repeat calibrates anew: a virtual machine's cores move, and so the latency between them."""
    cases = [Series(name, arguments) for name, arguments in CASES
             if (real / name).exists() and (emulated / name).exists()]
    for _ in range(repeats):
        output_of([*mpiexec, heddle, "calibrate", "--out", "network.csv"])
        for case in cases:
            arguments = case.arguments.split()
            case.measured.append(measure(mpiexec, [str(real / case.name), *arguments]))
            seconds, computing = predict(heddle, [str(emulated / case.name), *arguments])
            case.predicted.append(seconds)
            case.computing.append(computing)
    return cases


def main() -> None:
    parser = common.parser(__doc__)
    parser.set_defaults(repeats=9)
    parser.add_argument("real", type=Path)
    parser.add_argument("emulated", type=Path)
    parser.add_argument("--mpiexec", default="mpiexec -n 2", help="starts two ranks")
    parser.add_argument("--mpicc", default="mpicc")
    options = parser.parse_args()
    heddle, mpiexec = str(Path(options.heddle).resolve()), options.mpiexec.split()
    real, emulated = options.real.resolve(), options.emulated.resolve()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)  # the programs leave their reports there
        timer = str(common.ROOT / "bench" / "mpi_timer.c")
        output_of([options.mpicc, "-O2", "-shared", "-fPIC", timer, "-o", "timer.so"])
        cases = compare(heddle, mpiexec, real, emulated, options.repeats)
    print(common.processor())
    header = ["program", "computing", "measured s", "predicted s", "error"]
    common.table(header, (case.row() for case in cases))


if __name__ == "__main__":
    main()
