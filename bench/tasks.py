#!/usr/bin/env python3
"""SimMatrix's findings beside the tasks model's; or, with --exascale, the 16,384-node run."""

import functools

import common

IDEAL = "--scheduler central --dispatch-time 0 --latency 0 --link-speed inf"
RING = "--neighborhood static --neighbors"

# Nodes, what is tried, its options, and what Wang and Raicu report (sections 4.6 and 4.9).
FINDINGS = [
    (8, "steal half, 2 static", f"{RING} 2", "about 97%"),
    (64, "steal 1, 2 static", f"{RING} 2 --steal 1", "worse than stealing half"),
    (64, "steal 2, 2 static", f"{RING} 2 --steal 2", "worse than stealing half"),
    (64, "steal log, 2 static", f"{RING} 2 --steal log", "worse than stealing half"),
    (64, "steal sqrt, 2 static", f"{RING} 2 --steal sqrt", "worse than stealing half"),
    (64, "steal half, 2 static", f"{RING} 2", "the best of the five"),
    (512, "2 static", f"{RING} 2", "very low"),
    (512, "sqrt static", f"{RING} sqrt", "falls with size"),
    (512, "a quarter static", f"{RING} quarter", "above 95%"),
    (512, "1 dynamic", "--neighbors 1", "about 90%"),
    (512, "sqrt dynamic", "", "about 90%"),
    (512, "seed balancer, sqrt dynamic", "--scheduler seed", "not tried"),
]


def findings(heddle: str) -> None:
    @functools.cache
    def efficiency(nodes: int, options: str) -> str:
        results = common.run(heddle, f"tasks --devices 1 --nodes {nodes} {options}")["results"]
        return f"{results['efficiency']:.1%}"

    common.table(
        ["nodes", "policy", "efficiency", "ideal list scheduler", "paper"],
        (
            [nodes, name, efficiency(nodes, options), efficiency(nodes, IDEAL), paper]
            for nodes, name, options, paper in FINDINGS
        ),
    )
    central = common.run(heddle, "tasks --devices 1 --scheduler central --workload all_1 --nodes 64")
    print(f"\nCentral dispatcher: {central['results']['throughput']:.0f} tasks/s (paper: 1,000).")


def exascale(heddle: str, nodes: int) -> None:
    before = common.run(heddle, "phold --devices 1")["event_rate"]
    run = common.run(heddle, f"tasks --devices 1 --nodes {nodes}")
    phold = (before + common.run(heddle, "phold --devices 1")["event_rate"]) / 2
    results = run["results"]
    rate = results["tasks"] / run["seconds"]
    print(f"One thread of {common.processor()}. The paper: about 90%, and 11,000 tasks/s.")
    common.table(
        ["nodes", "tasks", "efficiency", "peak GB", "M tasks/s", "PHOLD, M events/s", "ratio"],
        [
            [
                nodes,
                f"{results['tasks']:,}",
                f"{results['efficiency']:.1%}",
                f"{run['peak_bytes'] / 1e9:.2f}",
                f"{rate / 1e6:.2f}",
                f"{phold / 1e6:.1f}",
                f"{rate / phold:.3f}",
            ]
        ],
    )


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--exascale", action="store_true", help="time the large run beside PHOLD")
    parser.add_argument("--nodes", type=int, default=16384, help="of the large run")
    arguments = parser.parse_args()
    if arguments.exascale:
        exascale(arguments.heddle, arguments.nodes)
    else:
        findings(arguments.heddle)


if __name__ == "__main__":
    main()
