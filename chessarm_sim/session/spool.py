"""A list of results that lives in a temporary file, so that memory does not grow with the number of games."""

import os
import pickle
import tempfile
import weakref
from array import array
from collections.abc import Sequence
from typing import Any


class Spool(Sequence[Any]):
    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as this does
        self._offsets = array("q")
        weakref.finalize(self, self._file.close)

    def append(self, item: object) -> None:
        offset = self._file.seek(0, os.SEEK_END)
        self._file.write(pickle.dumps(item))
        self._file.flush()
        self._offsets.append(offset)

    def __len__(self) -> int:
        return len(self._offsets)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        self._file.seek(self._offsets[index])
        return pickle.load(self._file)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)

    def __repr__(self) -> str:
        return f"<{len(self)} games>"
