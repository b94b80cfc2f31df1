"""Measure the manual's figures again, and write each between its markers: <!-- figure NAME --> and <!-- end -->.

    .venv/bin/python scripts/measure.py --pgn masters.pgn --inputs DIR --jobs 2 [NAME ...]

All of them take some hours of processor time. Finished runs are kept in --keep, so a stopped measurement goes on.
"""

import argparse
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT))  # Some figures are made as the tests make them.

from figures import (  # noqa: E402
    control,
    drawings,
    games,
    identification,
    learning,
    margins,
    model,
    performance,
    photographs,
    scenarios,
    vision,
)
from figures.depth_frames import real_depth  # noqa: E402
from figures.public_arms import public_arms  # noqa: E402
from figures.runs import Runs  # noqa: E402
from figures.so101 import lerobot_policy, servo_teacher  # noqa: E402
from figures.twin import games_of_a_twin, twin_of_a_real_arm, twin_of_a_simulated_arm  # noqa: E402

from chessarm_sim.files.writing import whole_file  # noqa: E402

FIGURES = {
    function.__name__.replace("_", "-"): function
    for function in (
        *(games.accuracy, games.arms, games.tournament_games, games.shapes, games.sets, games.large_files),
        *(drawings.arm_pictures, drawings.grips, drawings.policy_pictures),
        *(drawings.drawing_of_a_panda, drawings.margins_of_a_panda, public_arms),
        *(model.verification, model.studies, model.against_toppra),
        control.tuned_ranking,
        *(control.ranking, control.long_runs, control.games_on_real_drives, control.estimators, control.lag_sweep),
        *(control.fit_in_control, identification.fit_of_logs, identification.fit_of_currents),
        *(identification.spoiled_logs, identification.large_bags),
        *(twin_of_a_real_arm, twin_of_a_simulated_arm, games_of_a_twin, servo_teacher, lerobot_policy),
        *(margins.margins, margins.delay_sweep, margins.unknown_delay),
        *(scenarios.uncalibrated, scenarios.key_ranges),
        *(vision.games_by_webcam, vision.games_by_camera, vision.everything, vision.corrected_aim),
        *(vision.moves_named, vision.depth_noise, vision.tampering, vision.sightings, real_depth),
        *(photographs.real_games, photographs.real_video, photographs.real_corners),
        *(learning.teacher, learning.experts, learning.branching, learning.imitation, learning.residual),
        *(learning.recording, performance.speed, performance.stepping, performance.memory, performance.command_speed),
        *(performance.picture_speed, performance.ray_caster, performance.reset_memory, performance.convergence),
    )
}


def write(name: str, text: str, pages: list[Path]) -> None:
    block = re.compile(rf"(<!-- figure {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    (page,) = (page for page in pages if block.search(page.read_text(encoding="utf-8")))
    changed = block.sub(lambda found: f"{found[1]}{text}\n{found[2]}", page.read_text(encoding="utf-8"))
    with whole_file(page) as temporary:
        temporary.write_text(changed, encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(FIGURES)} (default: all)")
    parser.add_argument("--pgn", type=Path, required=True, help="the 200 master games")
    parser.add_argument("--inputs", type=Path, required=True, help="other people's files, as CONTRIBUTING.md lists")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="default: build/measure/COMMIT")
    parser.add_argument("--docs", type=Path, default=ROOT / "docs")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(FIGURES):
        parser.error(f"no figure is called {', '.join(unknown)}")
    if not (keep := arguments.keep):
        commit = subprocess.check_output(["git", "rev-parse", "--short", "HEAD"], cwd=ROOT, text=True)
        keep = ROOT / "build" / "measure" / commit.strip()
    keep.mkdir(parents=True, exist_ok=True)
    runs = Runs(arguments.pgn, arguments.inputs, arguments.jobs, keep, arguments.docs)
    for name in arguments.names or FIGURES:
        print(f"{name}:", text := FIGURES[name](runs), sep="\n", flush=True)
        write(name, text, sorted(arguments.docs.glob("*.md")))


if __name__ == "__main__":
    main()
