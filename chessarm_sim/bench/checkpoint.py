"""A sweep's finished runs, saved as they arrive: one line of JSON each, after a line with the sweep's settings."""

import json
import os
import re
import shutil
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import msgspec

from chessarm_sim.bench.options import JobOptions
from chessarm_sim.bench.releases import changed_settings, defaults_of
from chessarm_sim.control.registry import ControllerFactory
from chessarm_sim.errors import BadInput, RobotFailure
from chessarm_sim.files.writing import check_apart, expanded, locked, output_folder, unused_path, whole_file, writing_to
from chessarm_sim.keywords import files_named
from chessarm_sim.version import __version__
from chessarm_sim.vision.registry import SensorFactory

CHECKPOINT_FORMAT = 1
CHECKPOINT_NAME = "runs.jsonl"


class Checkpoint:
    """Raises BadInput if the file holds runs made with other settings. It is not touched until a run is saved."""

    def __init__(self, path: Path, settings: dict[str, Any], fresh: bool) -> None:
        self.failures: list[str] = []
        """Why runs are no longer being saved."""
        self._path, self._fresh, self._begun = path, fresh, False
        settings = json.loads(json.dumps(settings | {"version": __version__}))
        self._header = {"format": CHECKPOINT_FORMAT, "settings": settings, "defaults": defaults_of(settings)}
        self._saved_header: dict[str, Any] = {}
        self._offsets: dict[str, int] = {}
        self._end = 0
        """Of the last whole line."""
        self._other_releases: Counter[str] = Counter()
        if fresh:
            with suppress(BadInput):
                self._read()
            self._offsets.clear()
        else:
            self._read()
        if self._offsets and (changed := changed_settings(self._saved_header, self._header)):
            raise self._refusal(f"holds a sweep with other settings ({', '.join(changed)})")

    def __len__(self) -> int:
        return len(self._offsets)

    def __contains__(self, key: str) -> bool:
        return key in self._offsets

    def __getitem__(self, key: str) -> Any:
        with self._path.open("rb") as stream:
            stream.seek(self._offsets[key])
            return json.loads(stream.readline()).get("result")

    def notes(self, total: int | None) -> list[str]:
        """How many of the sweep's `total` runs are another release's."""
        if self._fresh:
            return []
        whole = f"{total:,}" if total else "the"
        return [
            f"{runs:,} of {whole} runs were made by release {release}, "
            f"whose physics may differ from this one's: --fresh makes them again"
            for release, runs in self._other_releases.items()
        ]

    def save(self, key: str, result: Any) -> None:
        """If it cannot, as on a full disk, the sweep goes on without."""
        if self.failures:
            return
        try:
            with writing_to(self._path):
                if not self._begun:
                    self._begin()
                with self._path.open("ab") as stream:
                    offset = stream.tell()
                    stream.write(_line({"run": key, "version": __version__, "result": result}))
            self._offsets[key] = offset
        except BadInput as error:
            self.failures.append(str(error))

    def _read(self) -> None:
        try:
            with self._path.open("rb") as stream:
                self._saved_header = json.loads(stream.readline() or json.dumps(self._header))
                if (found := self._saved_header["format"]) != CHECKPOINT_FORMAT:
                    raise self._refusal(f"has format {found}, from a newer release")
                release, self._end = self._saved_header["settings"]["version"], stream.tell()
                while (line := stream.readline()).endswith(b"\n"):
                    run = json.loads(line)
                    if run.get("version") != __version__ or run.get("carried_over"):
                        self._other_releases[str(run.get("version", release))] += 1
                    self._offsets[run["run"]], self._end = self._end, stream.tell()
        except FileNotFoundError:
            pass
        except OSError as error:
            raise BadInput(f"cannot read {self._path}: {str(error.strerror).lower()}") from None
        except BadInput:
            raise
        except (ValueError, KeyError, TypeError, AttributeError):
            raise self._refusal("is damaged, or is not a sweep's file") from None

    def _begin(self) -> None:
        if self._offsets and self._saved_header == self._header:
            os.truncate(self._path, self._end)  # A line that was cut short as it was written.
        else:
            if self._other_releases:
                self._keep_a_copy()
            offsets = {}
            with whole_file(self._path) as temporary, temporary.open("wb") as stream:
                stream.write(_line(self._header))
                for key, offset in self._offsets.items():
                    offsets[key] = stream.tell()
                    with self._path.open("rb") as old:
                        old.seek(offset)
                        run = json.loads(old.readline())
                    run.setdefault("version", self._saved_header["settings"]["version"])  # 0.1.0 marked no run.
                    stream.write(_line(run | {"carried_over": True}))
            self._offsets = offsets
        self._begun = True

    def _keep_a_copy(self) -> None:
        """This release cannot make another's runs again."""
        release = re.sub(r"[^\w.]", "_", next(iter(self._other_releases)))[:40]
        with whole_file(unused_path(self._path.with_name(f"runs-{release}.jsonl"))) as temporary:
            shutil.copymode(self._path, temporary)
            shutil.copyfile(self._path, temporary)

    def _refusal(self, problem: str) -> BadInput:
        return BadInput(f"{self._path} {problem}. Choose another folder, or add --fresh to start again")


def resumes_v0_board(options: JobOptions) -> bool:
    """Whether `options.out` holds a sweep on a board that 0.2.0 chose for a URDF, which must then be chosen again.

    Only the later search gives an arm's file a `base_outline`. A file that cannot be read is refused by `Checkpoint`.
    """
    if options.out is None or options.fresh:
        return False
    path = expanded(options.out) / CHECKPOINT_NAME
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        if path.is_file():
            with path.open("rb") as stream:
                arm = json.loads(stream.readline())["settings"]["arm"]
            return "urdf" in arm and not arm.get("base_outline")
    return False


@contextmanager
def checkpoint_in(
    options: JobOptions,
    settings: dict[str, Any],
    controllers: Iterable[ControllerFactory],
    sensor: SensorFactory | None,
) -> Iterator[Checkpoint]:
    """In the folder `options.out`, which is this sweep's alone until the block ends."""
    assert options.out is not None
    path = output_folder(options.out) / CHECKPOINT_NAME
    check_apart({f"--out {options.out} ({path.name})": path}, files_named(options, but=["out"]))
    with locked(path.parent, "sweep"), ExitStack() as stack:
        code = [stack.enter_context(controller.fingerprinted()) for controller in controllers]
        settings = settings | {"a controller's code": list(filter(None, code))}
        if sensor:
            settings["sensor"] = {"name": sensor.name, "code": stack.enter_context(sensor.fingerprinted())}
        checkpoint = Checkpoint(path, settings, options.fresh)
        try:
            yield checkpoint
        except RobotFailure as error:  # The workers were lost.
            if len(checkpoint):
                error.args = (f"{error}. The finished runs are in {path}, and the same command resumes from them",)
            raise
        except msgspec.ValidationError as error:
            raise BadInput(f"{path} holds a damaged run ({error}). Delete its line, or add --fresh") from None


def _line(record: dict[str, Any]) -> bytes:
    return json.dumps(record).encode() + b"\n"
