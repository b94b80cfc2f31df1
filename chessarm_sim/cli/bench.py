"""`chessarm bench`."""

from typing import TYPE_CHECKING, Any

import typer

from chessarm_sim.bench.options import BenchOptions
from chessarm_sim.cli.flags import flags_of
from chessarm_sim.cli.output import print_json, print_table, result_of, tell, working
from chessarm_sim.cli.preparing import prepare_workcell
from chessarm_sim.files.writing import check_apart, check_written
from chessarm_sim.keywords import files_named
from chessarm_sim.signals import uninterrupted

if TYPE_CHECKING:
    from chessarm_sim.bench.scores import Benchmark


@flags_of(BenchOptions)
def bench(keywords: dict[str, Any], as_json: bool) -> None:
    """Rank controllers across scenarios, on the same motions and seeds.

    --out gets tables, plots and a page. The exit status is 1 if some controller failed without one good transfer.
    """
    from chessarm_sim.bench.benchmark import benchmark
    from chessarm_sim.bench.checkpoint import resumes_v0_board

    if (out := keywords.get("out")) is not None:
        from chessarm_sim.bench.report import benchmark_paths, write_benchmark

        inputs = files_named(BenchOptions(**keywords), but=["out"])
        check_apart({f"--out {out} ({path.name})": path for path in benchmark_paths(out)}, inputs)
    prepare_workcell(keywords, v0=resumes_v0_board(BenchOptions(**keywords)))
    with working("runs") as progress:
        table, error = result_of(benchmark, progress=progress, **keywords)
    unwritten = [str(error)] if error else []
    with uninterrupted():
        _show(table, as_json)
        if out is not None:
            written, failures = write_benchmark(table, out)
            unwritten += failures
            if written:
                tell(f"Wrote to {out}: {', '.join(path.name for path in written)}")
    check_written(unwritten, table)
    raise typer.Exit(0 if table.ok else 1)


def _show(table: "Benchmark", as_json: bool) -> None:
    from chessarm_sim.bench import ranking

    if as_json:
        print_json(table)
    else:
        for scenario in table.scenarios:
            print_table([scenario, *ranking.header(table)], [ranking.cells(row) for row in table.ranking(scenario)])
            if ties := ranking.ties(table, scenario):
                print(ties)
            print()
        print(*ranking.footnotes(table), *ranking.settings_notes(table), sep="\n")
        if table.tuning:
            print(ranking.tuning_note(table), *ranking.tuned_lines(table), sep="\n  ")
    for row in table.results:
        if row.failure:
            tell(f"failed: {row.controller} in {row.case}, {row.failure}")
