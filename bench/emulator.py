#!/usr/bin/env python3
"""Measures the CPU time and memory of `heddle emulate`, prediction included, beside SimGrid's SMPI.

EMULATED has the programs as heddle-mpicc built them, and SMPI as smpicc did, with the same flags.
They are named HPCCG, LULESH and ring (examples/mpi/ring.c); one that is absent is left out.
"""

import os
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

import common

SMPI_RANKS = 512
CASES = [
    ("LULESH", "-s 5 -i 20", SMPI_RANKS),
    ("HPCCG", "10 10 10", SMPI_RANKS),
    ("LULESH", "-s 5 -i 20", 4096),
    ("ring", "10", 131072),
]

# SimGrid's parser wants this document type word for word, and does not fetch it.
PLATFORM = f"""<?xml version='1.0'?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<platform version="4.1">
  <cluster id="cluster" prefix="node" suffix="" radical="0-{SMPI_RANKS - 1}"
           speed="1Gf" bw="10GBps" lat="1us"/>
</platform>
"""
SMPIRUN = (f"smpirun -np {SMPI_RANKS} -platform platform.xml -hostfile hosts "
           "--cfg=smpi/host-speed:1Gf --log=root.thres:error")


def cpu_seconds(runs: list[common.Finished]) -> float:
    return statistics.median(run.cpu_seconds for run in runs)


def describe(runs: list[common.Finished]) -> str:
    return f"{cpu_seconds(runs):.1f} s, {max(run.peak_bytes for run in runs) / 1e9:.2f} GB"


def compare(heddle: str, emulated: Path, smpi: Path | None, repeats: int) -> Iterator[list[str]]:
    for name, arguments, ranks in CASES:
        if not (emulated / name).exists():
            continue
        own_runs, peer_runs = [], []
        for _ in range(repeats):
            own_runs.append(common.execute(
                [heddle, "emulate", f"--ranks={ranks}", str(emulated / name), *arguments.split()]))
            if smpi and ranks == SMPI_RANKS:
                peer_runs.append(
                    common.execute([*SMPIRUN.split(), str(smpi / name), *arguments.split()]))
        row = [f"{name} `{arguments}`", f"{ranks:,}", describe(own_runs)]
        if peer_runs:
            yield [*row, describe(peer_runs), f"{cpu_seconds(own_runs) / cpu_seconds(peer_runs):.2f}"]
        else:
            yield [*row, "not run", ""]


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("emulated", type=Path)
    parser.add_argument("--smpi", type=Path)
    options = parser.parse_args()
    heddle, emulated = str(Path(options.heddle).resolve()), options.emulated.resolve()
    smpi = options.smpi.resolve() if options.smpi else None
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)  # the programs leave their reports there
        Path("platform.xml").write_text(PLATFORM)
        Path("hosts").write_text("".join(f"node{rank}\n" for rank in range(SMPI_RANKS)))
        print(common.processor())
        header = ["program", "ranks", "Heddle", "SMPI", "CPU time over SMPI's"]
        common.table(header, compare(heddle, emulated, smpi, options.repeats))


if __name__ == "__main__":
    main()
