"""The `chessarm` command: its subcommands, and how errors become messages and exit statuses."""

import io
import signal
import sys
import warnings
from collections.abc import Sequence
from pkgutil import resolve_name
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from chessarm_sim.cli.output import forgiving_streams, tell
from chessarm_sim.errors import BadInput, ChessArmError
from chessarm_sim.signals import stopping_gently, uninterrupted
from chessarm_sim.version import __version__

COMMANDS = ("play", "verify", "bench", "identify", "record", "study", "analyze", "arms")
"""Each is the function of that name in the module of that name."""


class _SectionedHelp(TyperCommand):
    """Typer's own sections need Rich, whose import would double the time that help takes."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                title = getattr(parameter, "rich_help_panel", None) or f"{parameter.param_type_name.title()}s"
                sections.setdefault(title, []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"chessarm {__version__}")
        raise typer.Exit


def _chessarm(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """A torque-controlled robot arm that plays chess by contact in PyBullet.

    Exit status: 0 done; 1 the robot or a check failed; 2 bad input or usage, or an output could not be written;
    130 stopped by Ctrl-C; 143 by SIGTERM.
    """


def app_for(arguments: Sequence[str] = ()) -> typer.Typer:
    """With the command that the arguments begin with, or else with all. Each takes time to import and to declare."""
    app = typer.Typer(
        callback=_chessarm,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    for name in arguments[:1] if arguments and arguments[0] in COMMANDS else COMMANDS:
        app.command(cls=_SectionedHelp)(resolve_name(f"{__package__}.{name}:{name}"))
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # A narrow console encoding must not end a finished run.
        sys.stdout.reconfigure(errors="replace")
    with stopping_gently() as received, forgiving_streams() as output:
        status, problems = _run(arguments)
        with uninterrupted():
            output.flush()
            if output.error:
                status = 2
                if not isinstance(output.error, BrokenPipeError):  # Its reader has had enough, as `head` does.
                    problems.append(f"cannot write standard output: {str(output.error.strerror).lower()}")
            if problems:
                tell(f"error: {'; '.join(problems)}")
    # Ctrl-C is also how a person leaves a live game, so there the command knows better.
    sys.exit(128 + received[0] if received and received[0] != signal.SIGINT else status)


def _run(arguments: Sequence[str] | None) -> tuple[Any, list[str]]:
    """The exit status, and the error to tell of."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            app_for(sys.argv[1:] if arguments is None else arguments)(arguments, prog_name="chessarm")
    except SystemExit as ended:
        return ended.code, []
    except KeyboardInterrupt:
        return 128 + signal.SIGINT, []
    except ChessArmError as error:
        return 2 if isinstance(error, BadInput) else 1, [str(error)]
    return 0, []


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    tell(f"warning: {message}")
