"""What the tests of several packages share."""

import re
from pathlib import Path

import pytest

from chessarm_sim.workcell.catalogue import builtin_arms

ARMS = tuple(builtin_arms())


def exhaustive(*values):
    """Parameters that CI leaves out."""
    return [pytest.param(value, marks=[pytest.mark.slow, pytest.mark.exhaustive]) for value in values]


def said(errors):
    """A process's standard error, without the note that comes only while the compile cache is cold."""
    return re.sub(r"note: compiling .*\n", "", errors)


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}
