"""`chessarm bench`."""

from typing import Annotated

import typer

from chessarm_sim.cli import flags
from chessarm_sim.cli.flags import RUNNING, flag
from chessarm_sim.cli.output import print_json, print_table, tell, working

_SWEEP = "The sweep"
_CONTROLLERS = (
    "gravity, pd, pid, payload, observer, adaptive, robust, lqr (default: all), FILE.py:CLASS or MODULE:CLASS. "
    "Options follow a name, as in pd@kp=900@kd=60."
)
_SCENARIOS = (
    "nominal, heavy, mixed, model-error, friction, noise, delay, push, offset, harsh (default: all), or TOML files."
)


def bench(
    controllers: Annotated[list[str] | None, flag(_SWEEP, _CONTROLLERS, "A,B")] = None,
    scenarios: Annotated[list[str] | None, flag(_SWEEP, _SCENARIOS, "A,B")] = None,
    seeds: Annotated[int | None, flag(_SWEEP, "Runs of each pair (3).", "N")] = None,
    seed: Annotated[int | None, flag(_SWEEP, "The first run's seed (0).", "N")] = None,
    transfers: Annotated[int | None, flag(_SWEEP, "In each run (8).", "N")] = None,
    arm: flags.Arm = None,
    pace: flags.Pace = None,
    jobs: flags.Jobs = None,
    cluster: flags.Cluster = None,
    out: Annotated[str | None, flag(RUNNING, "Write tables, plots and a page here; resume from here.", "DIR")] = None,
    fresh: flags.Fresh = False,
    rate: flags.Rate = None,
    iterations: flags.Iterations = None,
    no_parking: flags.NoParking = False,
    as_json: flags.Json = False,
) -> None:
    """Rank controllers across scenarios, on the same motions and seeds.

    The exit status is 1 if some controller failed without making one good transfer.
    """
    from chessarm_sim.bench.benchmark import benchmark
    from chessarm_sim.physics.settings import Physics
    from chessarm_sim.views import ranking

    physics = Physics(parking=not no_parking, **flags.given(rate=rate, iterations=iterations))
    sweep = flags.given(seeds=seeds, seed=seed, transfers=transfers, arm=arm, pace=pace, jobs=jobs, cluster=cluster)
    with working("runs") as progress:
        table = benchmark(
            _split(controllers), _split(scenarios), physics=physics, out=out, fresh=fresh, progress=progress, **sweep
        )
    if as_json:
        print_json(table)
    else:
        for scenario in table.scenarios:
            print_table([scenario, *ranking.HEADER], [ranking.cells(row) for row in table.ranking(scenario)])
            print()
        print(*ranking.footnotes(table), sep="\n")
    for row in table.results:
        if row.failure:
            tell(f"failed: {row.controller} in {row.scenario}, {row.failure}")
    if out is not None:
        from chessarm_sim.views.bench_report import write_benchmark

        tell(f"Wrote to {out}: {', '.join(path.name for path in write_benchmark(table, out))}")
    raise typer.Exit(0 if table.ok else 1)


def _split(lists: list[str] | None) -> list[str] | None:
    return [name.strip() for names in lists for name in names.split(",") if name.strip()] if lists else None
