"""A sweep's finished runs, saved as they arrive: one line of JSON each, after a line with the sweep's settings."""

import json
import os
from pathlib import Path
from typing import Any

from chessarm_sim.errors import BadInput
from chessarm_sim.files.writing import output_folder, whole_file

CHECKPOINT_FORMAT = 1
CHECKPOINT_NAME = "runs.jsonl"


class Checkpoint:
    """Opens the file in `folder`, or starts it. Raises BadInput if it holds runs made with other settings."""

    def __init__(self, folder: str | Path, settings: dict[str, Any], fresh: bool = False) -> None:
        self._path = output_folder(folder) / CHECKPOINT_NAME
        self._offsets: dict[str, int] = {}
        header = {"format": CHECKPOINT_FORMAT, "settings": json.loads(json.dumps(settings))}
        if self._path.exists() and not fresh:
            self._resume(header)
        if not self._offsets:
            with whole_file(self._path) as temporary:
                temporary.write_text(json.dumps(header) + "\n", encoding="ascii")

    def __len__(self) -> int:
        return len(self._offsets)

    def __contains__(self, key: str) -> bool:
        return key in self._offsets

    def __getitem__(self, key: str) -> Any:
        with self._path.open("rb") as stream:
            stream.seek(self._offsets[key])
            return json.loads(stream.readline())["result"]

    def save(self, key: str, result: Any) -> None:
        try:
            with self._path.open("ab") as stream:
                self._offsets[key] = stream.tell()
                stream.write(json.dumps({"run": key, "result": result}).encode() + b"\n")
        except OSError as error:
            raise BadInput(f"cannot write {self._path}: {str(error.strerror).lower()}") from error

    def _resume(self, header: dict[str, Any]) -> None:
        with self._path.open("rb") as stream:
            try:
                saved = json.loads(stream.readline())
                version, settings = saved["format"], dict(saved["settings"])
                end = stream.tell()
                while (line := stream.readline()).endswith(b"\n"):
                    self._offsets[json.loads(line)["run"]], end = end, stream.tell()
            except (ValueError, KeyError, TypeError):
                raise self._refusal("is damaged, or is not a sweep's file") from None
        if version != CHECKPOINT_FORMAT:
            raise self._refusal(f"has format {version}, from a newer release")
        wanted = header["settings"]
        changed = [key for key in wanted | settings if wanted.get(key) != settings.get(key)]
        if changed and self._offsets:
            raise self._refusal(f"holds a sweep with other settings ({', '.join(changed)})")
        os.truncate(self._path, end)  # A line that was cut short as it was written.

    def _refusal(self, problem: str) -> BadInput:
        return BadInput(f"{self._path} {problem}. Choose another folder, or add --fresh to start again")
