"""`chessarm identify`."""

from math import degrees
from typing import TYPE_CHECKING, Any

import typer

from chessarm_sim.cli.flags import flags_of
from chessarm_sim.cli.output import print_json, print_table, result_of, tell, working
from chessarm_sim.cli.preparing import prepare_workcell
from chessarm_sim.identification.options import IdentifyOptions

if TYPE_CHECKING:
    from chessarm_sim.identification.twin import Twin

_SHOWN = ("rotor_inertia", "dry_friction", "viscous_friction", "torque_offset")


@flags_of(IdentifyOptions, argument="log")
def identify(keywords: dict[str, Any], as_json: bool) -> None:
    """Fit an arm's model to a log of positions and torques; with no log, to a simulated run.

    Given a LeRobot dataset, fit the arm's servos to its goals and positions, and write an arm file with --out.

    The exit status is 1 if the motion was too poor to fit, the fit explains little, or the log contradicts physics.
    """
    from chessarm_sim.identification.identify import identify as fit

    prepare_workcell(keywords)
    with working("fitting"):
        result, error = result_of(fit, **keywords)
    for note in result.notes:
        tell(f"note: {note}")
    if as_json:
        print_json(result)
    elif "rms_deg" in result:
        _show_twin(result)
    elif result.model:
        source = f"{result.arm}, from {result.rows:,} rows"
        print(f"{source}. The errors are on the last quarter, which the fit has not seen.")
        drives = zip(*(result.model[key] for key in _SHOWN), strict=True)
        rows = [
            [str(joint), f"{errors.before:.3g}", f"{errors.after:.3g}", *(f"{value:z.4f}" for value in drive)]
            for joint, (errors, drive) in enumerate(zip(result.joints, drives, strict=True), 1)
        ]
        rows.append(["all", f"{result.rms_nm.before:.3g}", f"{result.rms_nm.after:.3g}", *[""] * 4])
        errors = ["before\nRMS N·m", "after\nRMS N·m"]
        print_table(["joint", *errors, "rotor\nkg·m²", "dry\nN·m", "viscous\nN·m·s", "offset\nN·m"], rows)
    if result.written:
        tell(f"Wrote {', '.join(result.written)}")
    if result.failure:
        tell(f"failed: {result.failure}")
    if error:
        raise error
    raise typer.Exit(0 if result.ok else 1)


def _show_twin(twin: "Twin") -> None:
    drives = twin.drives
    print(
        f"{twin.arm}, from {twin.fitted_rows:,} rows. The errors are on {twin.unseen_rows:,} that the fit has not seen."
    )
    rows = [
        [
            *(str(i + 1), f"{errors.before:.2f}", f"{errors.after:.2f}"),
            *(f"{drives[key][i]:.3g}" for key in ("servo_stiffness", "servo_damping", "dry_friction")),
            *(f"{degrees(drives[key][i]):.2f}" for key in ("servo_dead_band", "backlash")),
            f"{twin.zeros_deg[i]:z.1f}",
        ]
        for i, errors in enumerate(twin.joints)
    ]
    rows.append(["all", f"{twin.rms_deg.before:.2f}", f"{twin.rms_deg.after:.2f}", *[""] * 6])
    servo = ["stiffness\nN·m/rad", "damping\nN·m·s", "dry\nN·m", "dead band\n°", "backlash\n°", "zero\n°"]
    print_table(["joint", "before\nRMS °", "after\nRMS °", *servo], rows)
    print(f"Goals come at {drives['servo_rate'][0]:g} Hz, and act {1000 * drives['servo_delay'][0]:.0f} ms later.")
