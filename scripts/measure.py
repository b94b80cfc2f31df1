"""Measure the manual's figures again, and write each between its markers: <!-- figure NAME --> and <!-- end -->.

    .venv/bin/python scripts/measure.py --pgn masters.pgn --jobs 2 [NAME ...]

All of them take some hours of processor time. Finished runs are kept in --keep, so a stopped measurement goes on.
"""

import argparse
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import re
import subprocess
from pathlib import Path

from figures import FIGURES
from figures.runs import Runs

from chessarm_sim.files.writing import whole_file

ROOT = Path(__file__).parents[1]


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
    parser.add_argument("--inputs", type=Path, help="a folder with other people's sets/NAME/ and panda-log.csv")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="default: build/measure/COMMIT")
    parser.add_argument("--docs", type=Path, default=ROOT / "docs")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(FIGURES):
        parser.error(f"no figure is called {', '.join(unknown)}")
    keep = (
        arguments.keep
        or ROOT
        / "build"
        / "measure"
        / subprocess.check_output(["git", "rev-parse", "--short", "HEAD"], cwd=ROOT, text=True).strip()
    )
    runs = Runs(arguments.pgn, arguments.inputs, arguments.jobs, keep, arguments.docs)
    for name in arguments.names or FIGURES:
        print(f"{name}:", text := FIGURES[name](runs), sep="\n", flush=True)
        write(name, text, sorted(arguments.docs.glob("*.md")))


if __name__ == "__main__":
    main()
