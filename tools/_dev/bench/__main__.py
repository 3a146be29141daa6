from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path

import click

from . import kinds, layouts, node, record, scaling, sizes, speed, timing

BENCHMARKS: dict[str, Callable[..., str]] = {
    benchmark.__name__: benchmark
    for benchmark in (
        speed.rounds,
        speed.own_angles,
        speed.backends,
        layouts.layout_times,
        kinds.slots,
        kinds.measured_rounds,
        node.steered_rounds,
        node.node_latency,
        speed.estimator,
        speed.transform,
        speed.secrets,
        kinds.adaptive_rounds,
        record.recording,
        record.verifying,
        scaling.memory,
        scaling.in_rounds,
        scaling.in_vertices,
        scaling.in_values,
        scaling.compiling,
        scaling.starting,
        scaling.refusing,
        sizes.vertices,
        sizes.small_jobs,
        sizes.in_rotations,
        sizes.footprint,
        timing.reply_times,
    )
}


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(BENCHMARKS)))
@click.option("--circuits", type=Path, default="build/circuits", help="The folder of circuits for `vertices`.")
def main(names: tuple[str, ...], circuits: Path) -> None:
    """Run the named benchmarks, or all. Linux only."""
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # child processes inherit the one core
    for name in names or BENCHMARKS:
        table = sizes.vertices(circuits) if name == "vertices" else BENCHMARKS[name]()
        click.echo(f"## {name}\n\n{table}\n")


if __name__ == "__main__":
    main()
