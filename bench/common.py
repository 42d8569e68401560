"""What the benchmarks share: running programs in turn, and printing tables."""

import argparse
import json
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent

# cpu-cluster moves blocks for nothing, which would flatter the balancers that move most.
CHARGING_CLUSTER = f"--virtual {ROOT / 'bench' / 'charging-cluster.machine'}"


@dataclass
class Finished:
    output: str
    seconds: float
    cpu_seconds: float  # user and system, with those of the children that it waited for
    peak_bytes: int


def parser(description: str | None) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(description=description)
    result.add_argument("--heddle", default=str(ROOT / "build" / "heddle"), help="the program")
    result.add_argument("--repeats", type=int, default=3, help="runs of each contender")
    return result


def execute(command: Sequence[str]) -> Finished:
    """Runs a command to its end, measuring its times and peak resident memory."""
    with tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise SystemExit(f"{' '.join(command)}: exit status {process.returncode}")
        output.seek(0)
        cpu_seconds = usage.ru_utime + usage.ru_stime
        return Finished(output.read(), seconds, cpu_seconds, usage.ru_maxrss * 1024)


def run(heddle: str, arguments: str) -> dict[str, Any]:
    """The JSON of `heddle run ARGUMENTS`, with the process's `peak_bytes` added."""
    finished = execute([*heddle.split(), "run", *arguments.split(), "--json"])
    return {**json.loads(finished.output), "peak_bytes": finished.peak_bytes}


def alternate(contenders: Mapping[str, Callable[[], float]], repeats: int) -> dict[str, float]:
    """Measures the contenders in turn, so that noise hits them alike, and gives medians."""
    rounds = [{name: measure() for name, measure in contenders.items()} for _ in range(repeats)]
    return {name: statistics.median(each[name] for each in rounds) for name in contenders}


def processor() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    fields = {key.strip(): value.strip() for key, _, value in (x.partition(":") for x in lines)}
    name = fields.get("model name", "unknown processor")
    return f"{name} (family {fields.get('cpu family')}, model {fields.get('model')})"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints Markdown, a row at a time."""
    print("\n| " + " | ".join(header) + " |\n|" + " --- |" * len(header))
    for row in rows:
        print("| " + " | ".join(str(cell) for cell in row) + " |", flush=True)
