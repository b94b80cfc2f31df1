"""Each scenario key's range, for sweeps that look for a cliff which is followed by a recovery."""

from itertools import accumulate

import msgspec

from chessarm_sim.episode.scenario import SCENARIOS

# A key; a scenario in which it acts; a mild value; and the end of its range, or one beyond all use on `chess4`.
RANGES = [
    ("piece_mass", "nominal", 0.02, 0.25),
    ("link_error", "nominal", 0, 0.9),
    ("coulomb", "nominal", 0, 0.9),
    ("viscous", "nominal", 0, 0.9),
    ("encoder_bits", "nominal", 17, 6),
    ("encoder_counts", "nominal", 65536, 64),
    ("noise", "nominal", 0, 0.1),
    ("push", "nominal", 0, 100.0),
    ("push_time", "push", 0.001, 2.0),
    ("offset", "nominal", 0, 0.1),
    ("scatter", "nominal", 0, 0.0098),
    ("piece_noise", "nominal", 0, 0.1),
    ("grip_force", "nominal", 12.0, 0.01),
    ("motor_gain_error", "nominal", 0, 0.9),
    ("motor_gain_error", "nominal", 0, -0.9),
    ("drive_error", "real", 0, 0.9),
    ("motor_lag", "nominal", 0, 0.2),
    ("rotor_inertia", "nominal", 0, 2.0),
    ("backlash", "geared", 0, 0.1),
    ("dry_friction", "nominal", 0, 2.0),
    ("viscous_friction", "nominal", 0, 2.0),
    ("stall_torque", "geared", 40.0, 0.5),
    ("no_load_speed", "geared", 20.0, 0.1),
    ("servo_stiffness", "servo", 100.0, 0.1),
    ("servo_damping", "servo", 0, 10.0),
    ("servo_delay", "servo", 0, 0.2),
    ("servo_rate", "servo", 250.0, 1.0),
    ("servo_dead_band", "servo", 0, 0.1),
    ("servo_speed_limit", "servo", 10.0, 0.1),
    ("servo_acceleration_limit", "servo", 100.0, 0.1),
    ("extra_delay", "nominal", 0, 0.1),
    ("extra_noise", "noise", 0, 0.1),
    ("joint_offset", "nominal", 0, 0.05),
    ("length_error", "nominal", 0, 0.02),
    ("board_error", "nominal", 0, 0.01),
    ("gripper_delay", "nominal", 0, 0.5),
    ("touch_noise", "nominal", 0, 1.0),
    ("opening_noise", "nominal", 0, 0.002),
    ("bearing_share", "geared", 0, 0.9),
]
CAMERA_RANGES = [
    ("depth_noise", "nominal", 0, 0.05),
    ("depth_holes", "nominal", 0, 1.0),
    ("depth_blur", "nominal", 0, 0.1),
    ("depth_dropout", "nominal", 0, 0.9),
    ("depth_patch", "real", 0, 0.1),
    ("depth_fixed_share", "real", 0, 1.0),
    ("calibration_error", "nominal", 0, 0.1),
    ("brightness", "nominal", 1.0, 4.0),
    ("brightness", "nominal", 1.0, 0.0),
    ("light_elevation", "nominal", 1.5, 0.2),
    ("colour_noise", "nominal", 0, 0.9),
    ("light_change", "nominal", 0, 0.5),
]


def scenarios_along(key, base, mild, harsh, count):
    """Values that are not round, and that crowd where an edge is likely: near zero, or in equal ratios."""
    shares = [step / count for step in range(1, count + 1)]
    if mild and harsh:
        values = [mild * (harsh / mild) ** share for share in shares[:-1]]
    else:
        values = [mild + (harsh - mild) * share**2.3 for share in shares[:-1]]
    values = dict.fromkeys(round(value) if isinstance(harsh, int) else value for value in [*values, harsh])
    return [msgspec.structs.replace(SCENARIOS[base], name=f"{key}={value:.4g}", **{key: value}) for value in values]


def recoveries(success_rates):
    """The places at which every transfer is good, though at some milder value fewer than half were."""
    worst_so_far = accumulate(success_rates, min)
    return [index for index, worst in enumerate(worst_so_far) if worst < 0.5 and success_rates[index] == 1]
