"""`chessarm verify`."""

from typing import Any

import typer

from chessarm_sim.bench.options import VerifyOptions
from chessarm_sim.cli.flags import flags_of
from chessarm_sim.cli.output import print_json, print_table
from chessarm_sim.cli.preparing import prepare_workcell


@flags_of(VerifyOptions)
def verify(keywords: dict[str, Any], as_json: bool) -> None:
    """Compare the derived model, or a fitted one, with PyBullet, empty and holding each piece."""
    from chessarm_sim.bench import verify as checks

    prepare_workcell(keywords)
    result = checks.verify(**keywords)
    if as_json:
        print_json(result)
    else:
        empty = result.empty
        print(f"{result.arm}, empty, over {empty.states:,} random states:")
        torque, acceleration = f"{checks.TORQUE_TOLERANCE:g} allowed", f"; {checks.ACCELERATION_TOLERANCE:g} allowed"
        rule = f"The payload must explain {checks.EXPLAINED:.0%}"
        if empty.max_share_of_limit is not None:
            torque = f"{empty.max_share_of_limit:.1%} of a joint's limit, and {checks.SHARE_TOLERANCE:.0%} allowed"
            acceleration, rule = "", f"With the payload, {checks.SHARE_TOLERANCE:.0%} of each joint's limit is allowed"
        print(f"  inverse dynamics       {empty.max_torque_error_nm:.1e} N·m at worst; {torque}")
        print(f"  stepped accelerations  {empty.max_acceleration_error:.1e} rad/s² at worst{acceleration}")
        print(f"\nRMS torque residual while a piece is carried. {rule}:")
        rows = [
            [h.piece, f"{h.mass_g:g}", f"{h.nominal_rms_nm:.5f}", f"{h.with_payload_rms_nm:.5f}", f"{h.explained:.1%}"]
            for h in result.held
        ]
        print_table(["piece", "mass\ng", "nominal\nN·m", "with payload\nN·m", "explained"], rows)
        print("\nThe model agrees with PyBullet." if result.ok else "\nFailed: the model differs from PyBullet.")
    raise typer.Exit(0 if result.ok else 1)
