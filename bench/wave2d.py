#!/usr/bin/env python3
"""`slices` and the load predictors on Wave2D and Sugarscape, on 8 virtual devices."""

import json
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import common

PREDICTORS = ["last", "history", "window", "slope", "window-quartic"]
CLUSTER = f"{common.CHARGING_CLUSTER} --devices 8"
DROP = "--drop-x 0.3 --drop-y 0.2"
MODELS = {
    "wave2d, 1,024": (f"wave2d --grid 1024 {DROP}", 20),
    "wave2d, 2,048": (f"wave2d --grid 2048 {DROP}", 20),
    "wave2d, 2,048, conservative": (f"wave2d --grid 2048 {DROP} --sync conservative", 20),
    "sugarscape, 512": ("sugarscape --grid 512", 5),
}


def dumped_loads(folder: Path) -> str:
    """The input of predictors.c."""
    rounds: dict[int, dict[int, float]] = defaultdict(dict)
    for file in folder.glob("data.*.json"):
        for phase in json.loads(file.read_text())["phases"]:
            rounds[phase["id"]].update({x["entity"]["id"]: x["time"] for x in phase["tasks"]})
    loads = [load for phase in sorted(rounds) for _, load in sorted(rounds[phase].items())]
    return " ".join(map(str, [len(rounds[0]), *loads]))


def rows(heddle: str, scratch: Path) -> Iterator[list[object]]:
    scorer = scratch / "predictors"
    sources = ["bench/predictors.c"]
    build = ["cc", "-O2", "-I.", "-Iinclude", *sources, "-lm", "-o", str(scorer)]
    subprocess.run(build, cwd=common.ROOT, check=True)
    for index, (name, (model, every)) in enumerate(MODELS.items()):
        unbalanced = common.run(heddle, f"{model} {CLUSTER}")
        balanced = f"{model} {CLUSTER} --lb slices --lb-every {every}"
        folder = scratch / str(index)
        common.run(heddle, f"{balanced} --dump-loads {folder}")
        scores = subprocess.check_output([scorer], input=dumped_loads(folder), text=True)
        for predictor, score in zip(PREDICTORS, scores.splitlines()):
            run = common.run(heddle, f"{balanced} --lb-predictor {predictor}")
            if run["digest"] != unbalanced["digest"]:
                raise SystemExit(f"{name}: balancing changed the digest")
            error, nanoseconds = map(float, score.split())
            speedup = unbalanced["predicted_seconds"] / run["predicted_seconds"]
            moved = run["lb"]["migrations"]
            yield [name, predictor, f"{speedup:.2f}", f"{error:.1%}", moved, f"{nanoseconds:.0f}"]


def main() -> None:
    heddle = common.parser(__doc__).parse_args().heddle
    print(f"The last column is measured on {common.processor()}; the others repeat exactly.")
    header = ["model, grid", "predictor", "predicted speed-up", "error", "blocks moved", "ns a block"]
    with tempfile.TemporaryDirectory() as scratch:
        common.table(header, rows(heddle, Path(scratch)))


if __name__ == "__main__":
    main()
