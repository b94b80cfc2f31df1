"""Flags that several commands have, and short ways to declare one."""

from typing import Annotated, Any

import typer

ROBOT, RUNNING = "The robot", "Running"


def flag(section: str | None, text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=section, show_default=False)


Arm = Annotated[str | None, flag(ROBOT, "chess4 (default), desk4, dobot, scara, or an arm's TOML file.", "NAME|FILE")]
Pace = Annotated[str | None, flag(ROBOT, "normal (default), or fast: as quick as the limits allow.", "NAME")]
Rate = Annotated[float | None, flag(RUNNING, "Physics and control steps a second (250).", "HZ")]
Iterations = Annotated[int | None, flag(RUNNING, "The contact solver's iterations a step (20).", "N")]
NoParking = Annotated[bool, flag(RUNNING, "Keep every piece in the physics at every step.", None, "--no-parking")]
Jobs = Annotated[int | None, flag(RUNNING, "Use this many processes (1). The results are the same.", "N")]
Cluster = Annotated[str | None, flag(RUNNING, "Run on the Dask cluster whose scheduler is here.", "ADDRESS")]
Fresh = Annotated[bool, flag(RUNNING, "Discard the runs saved in --out, and start again.", None, "--fresh")]
Json = Annotated[bool, flag(None, "Print one JSON document, and nothing else, on standard output.", None, "--json")]


def given(**values: Any) -> dict[str, Any]:
    """The flags that were set, so that each default has one home: the Python API."""
    return {name: value for name, value in values.items() if value is not None}
