from __future__ import annotations

import os
from pathlib import Path

import click

from . import adaptive, layouts, measured, scaling, sizes, slots, speed, timing, values
from .measure import Setting

BENCHMARKS = {
    benchmark.__name__: benchmark
    for benchmark in (
        speed.rounds,
        speed.own_angles,
        speed.backends,
        layouts.layout_times,
        slots.slots,
        measured.measured_rounds,
        speed.estimator,
        speed.transform,
        speed.secrets,
        adaptive.adaptive_rounds,
        adaptive.adaptive_memory,
        scaling.in_rounds,
        scaling.in_vertices,
        values.in_values,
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
_PATH = click.Path(path_type=Path)


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(BENCHMARKS)))
@click.option("--examples", type=_PATH, default="examples", help="The folder of example jobs.")
@click.option("--circuits", type=_PATH, default="build/circuits", help="A folder of QASMBench circuits.")
@click.option("--veriphix", type=_PATH, help="The Python of an environment with Veriphix.")
@click.option("--fht", type=_PATH, help="The Python of an environment with fht-cpu.")
@click.option("--aer", type=_PATH, help="The Python of an environment with Qiskit Aer.")
@click.option("--pyzx", type=_PATH, help="The Python of an environment with PyZX.")
def main(
    names: tuple[str, ...],
    examples: Path,
    circuits: Path,
    veriphix: Path | None,
    fht: Path | None,
    aer: Path | None,
    pyzx: Path | None,
) -> None:
    """Run the named benchmarks, or all. Linux only."""
    setting = Setting(examples, circuits, veriphix, fht, aer, pyzx)
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # child processes inherit the one core
    for name in names or BENCHMARKS:
        click.echo(f"## {name}\n\n{BENCHMARKS[name](setting)}\n")


if __name__ == "__main__":
    main()
