"""A recording's folder: what it was made with, and the episodes that wait for their turn to be added."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import msgspec

from chessarm_sim.bench.releases import changed_settings, defaults_of
from chessarm_sim.errors import BadInput
from chessarm_sim.files.writing import expanded, whole_file, writing_to
from chessarm_sim.version import __version__

MANIFEST, MANIFEST_FORMAT = "chessarm.json", 1
_WAITING = ".waiting"


class Folder:
    """A dataset's files, and the workers' `ResultStore`. Nothing is written until the first episode comes."""

    def __init__(self, path: Path, settings: dict[str, Any], environment: dict[str, Any]) -> None:
        """A recording goes on only with the same `settings`, in any release. `environment` has its keywords."""
        self.path, self._waiting = path, path / _WAITING
        settings = json.loads(json.dumps(settings | {"version": __version__}))
        self._manifest = {"format": MANIFEST_FORMAT, "environment": environment, "settings": settings}
        self._manifest["defaults"] = defaults_of(settings)
        if (path / MANIFEST).exists():
            self._check_manifest()
        elif any(each.name != _WAITING for each in path.iterdir()):
            raise BadInput(f"{path} is not empty, and record did not make it: choose another folder")

    def __contains__(self, key: str) -> bool:
        return (self._waiting / key).exists()

    def __getitem__(self, key: str) -> Any:
        try:
            return msgspec.msgpack.decode((self._waiting / key).read_bytes())
        except (OSError, msgspec.DecodeError):
            raise BadInput(f"{self._waiting / key} is damaged: delete it, and it is made again") from None

    def save(self, key: str, result: Any) -> None:
        if not (self.path / MANIFEST).exists():
            self.write_json(MANIFEST, self._manifest)
        self.write(f"{_WAITING}/{key}", msgspec.msgpack.encode(result))

    def forget(self, key: str) -> None:
        (self._waiting / key).unlink(missing_ok=True)

    def write(self, name: str, content: bytes) -> None:
        """Whole or not at all. It is made elsewhere, since the readers take any file that they find."""
        target, draft = self.path / name, self._waiting / "draft"
        with writing_to(target):
            for folder in (self._waiting, target.parent):
                folder.mkdir(parents=True, exist_ok=True)
            with whole_file(draft) as temporary:
                temporary.write_bytes(content)
            draft.replace(target)

    def write_json(self, name: str, document: Any) -> None:
        self.write(name, json.dumps(document, indent=2).encode())

    def read_json(self, name: str) -> Any:
        """None if there is no such file."""
        try:
            return json.loads((self.path / name).read_bytes())
        except FileNotFoundError:
            return None

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Turn whatever a damaged file raises into one message."""
        try:
            yield
        except BadInput:
            raise
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise BadInput(f"the dataset in {self.path} is damaged ({error}): choose another folder") from None

    def tidy(self) -> None:
        """Once every episode has been added."""
        shutil.rmtree(self._waiting, ignore_errors=True)

    def _check_manifest(self) -> None:
        with self.reading():
            saved = self.read_json(MANIFEST)
            if saved["format"] != MANIFEST_FORMAT:
                raise BadInput(f"{self.path / MANIFEST} has format {saved['format']}, from a newer release")
            changed = changed_settings(saved, self._manifest)
        if listed := ", ".join(changed):
            raise BadInput(f"{self.path} holds a dataset with other settings ({listed}): choose another folder")


def recorded_environment(folder: str | Path) -> dict[str, Any]:
    """The keywords of `gymnasium.make`, without the id, with which `record` made the dataset in this folder."""
    path = expanded(folder) / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
        if manifest["format"] != MANIFEST_FORMAT:
            raise BadInput(f"{path} has format {manifest['format']}, from a newer release")
        return {name: value for name, value in manifest["environment"].items() if name != "id"}
    except BadInput:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise BadInput(f"{folder} holds no dataset that chessarm record wrote ({error})") from None
