"""Does finer physics change the benchmark? It halves the step, quadruples the iterations and parks nothing.

It exits with 1 if two controllers whose RMS carry errors differ by more than a fifth change places, or if a row whose
transfers were all good stops being so.
"""

import argparse
import sys
from itertools import permutations

import chessarm_sim as cs
from chessarm_sim.cli.output import print_table
from chessarm_sim.views.wording import figure

MARGIN = 1.2


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", default="nominal,heavy,harsh")
    for name, default in (("--seeds", 3), ("--transfers", 8), ("--jobs", 2)):
        parser.add_argument(name, type=int, default=default)
    sweep = vars(parser.parse_args())
    scenarios, usual = sweep.pop("scenarios").split(","), cs.Physics()
    finer = cs.Physics(rate=2 * usual.rate, iterations=4 * usual.iterations, parking=False)
    coarse, fine = (cs.benchmark(None, scenarios, physics=physics, **sweep) for physics in (usual, finer))
    faults, pairs = [], 0
    for scenario in scenarios:
        rows = [(row, fine[row.controller, scenario]) for row in coarse.ranking(scenario)]
        cells = [
            [both[0].controller]
            + [f"{row.success_rate:.0%}" for row in both]
            + [figure(row.carry_mm.rms) for row in both]
            + [figure(row.placement_mm.mean) for row in both]
            for both in rows
        ]
        print_table([scenario, "good", "finer", "carry mm", "finer", "placement mm", "finer"], cells)
        print()
        faults += [
            f"{a.controller} loses transfers in {scenario}" for a, b in rows if a.success_rate == 1 > b.success_rate
        ]
        for (better, better_fine), (worse, worse_fine) in permutations(rows, 2):
            if worse.carry_mm.rms > MARGIN * better.carry_mm.rms:
                pairs += 1
                if not worse_fine.carry_mm.rms > better_fine.carry_mm.rms:
                    faults.append(f"{better.controller} and {worse.controller} change places in {scenario}")
    print(f"{pairs} pairs differ by more than a fifth.", *faults or ["All keep their order."], sep="\n")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
