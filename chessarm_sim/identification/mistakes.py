"""The check of a log against physics: whether undoing one of the usual mistakes explains its torques far better."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from chessarm_sim.arms.arm import Arm
from chessarm_sim.dynamics.model import Model
from chessarm_sim.identification.misfit import Misfit, torque_ratio
from chessarm_sim.numeric import Array

_ROWS = 150
_CLEAR = 15.0
"""Nats by which the misfit must fall. Found by trial: lower refuses honest logs, and higher leaves more unchecked."""
_TOO_SMALL, _SUSPECT, _TOO_LARGE = 0.6, 2.0, 5.0
"""The torques over the model's. No load makes them smaller, but between the last two a payload may be the cause."""
_SCALES = (1e-3, 0.01, 0.04, 0.1, 0.25, 0.55, 1.8, 4, 10, 25, 100, 1e3)
_SHRINKING = 2.0
"""Nats for each factor of e by which a joint's torque is shrunk, since a link's errors can explain any small one."""
_ZEROS = (-np.pi, -2.3, -np.pi / 2, -0.9, -0.35, 0.35, 0.9, np.pi / 2, 2.3)
"""rad. As with the scales, a mistake that is nearer to none than to one of these is let pass."""
_ANGLE_UNITS = (np.pi / 180, 1 / (2 * np.pi), 180 / np.pi)
_POSITION, _TORQUE, _BOTH = slice(0, 3), slice(3, 4), slice(0, 4)
_IF_SMALL = (
    "If they are currents, as in the `effort` of UR's ROS drivers, give --torque-constants; "
    "if they leave out gravity, log the measured torques"
)
_IF_LARGE = "Check their unit, and that the arm carries nothing heavy"
_CHECKED = ("scale", "sign", "zero")


@dataclass(frozen=True)
class Mistake:
    """One way in which a log can be wrong."""

    kind: str
    joints: Sequence[int]
    text: str
    """What to tell the user, with a field for the size."""
    undo: Callable[[Array, float], Array]
    """From q, q̇, q̈ and τ, (4, rows, dof), and the mistake's size, to what they should have been."""
    sizes: Sequence[float] = (-1.0,)
    margin: float = _CLEAR


class Hypothesis(NamedTuple):
    """The nats that are gained by undoing a mistake of this size."""

    gain: float
    size: float
    mistake: Mistake


@dataclass(frozen=True)
class LogCheck:
    """What is wrong with a log, if anything; and the joints, from 1, whose "scale", "sign" or "zero" it cannot show."""

    failure: str | None
    unchecked: dict[str, list[int]]


def check_log(arm: Arm, believed: Model, motion: Array, torque: Array) -> LogCheck:
    """Check q, q̇ and q̈, (3, rows, dof), and the torques that were logged with them."""
    rows = np.random.default_rng(0).permutation(len(torque))[:_ROWS]
    log = np.concatenate([motion[:, rows], torque[None, rows]])
    misfit = Misfit(believed, log[0])

    def cost(log: Array, mistake: Mistake, size: float) -> float:
        undone = mistake.undo(log, size)
        shrunk = np.log(max(size, 1)) if mistake.kind == "scale" else 0.0
        return misfit(undone[:3], undone[3]) + _SHRINKING * float(shrunk)

    def tried(log: Array) -> list[Hypothesis]:
        """Each mistake at the best of its sizes, the best first."""
        now = misfit(log[:3], log[3])
        mistakes = (*_common_scale(arm, believed, log), *_mistakes(arm))
        trials = []
        for mistake in mistakes:
            gain, size = max((now - cost(log, mistake, size), size) for size in mistake.sizes)
            trials.append(Hypothesis(gain, size, mistake))
        return sorted(trials, key=lambda trial: -trial.gain)

    trials = tried(log)
    clear = [trial for trial in trials if trial.gain > trial.mistake.margin]
    if not clear:
        unsure = [trial.mistake for trial in trials if trial.gain > -_CLEAR and len(trial.mistake.joints) == 1]
        kinds = {kind: {each.joints[0] + 1 for each in unsure if each.kind == kind} for kind in _CHECKED}
        return LogCheck(None, {kind: sorted(joints) for kind, joints in kinds.items() if joints})
    refined = (_refined(trial, partial(cost, log, trial.mistake)) for trial in clear[:5])
    best, *others = sorted(refined, key=lambda trial: -trial.gain)
    failure = best.mistake.text.format(best.size)
    left = [trial.mistake for trial in tried(best.mistake.undo(log, best.size)) if trial.gain > trial.mistake.margin]
    if not left:
        rivals = [trial.mistake.text.format(trial.size) for trial in others if trial.gain > best.gain - _CLEAR / 2]
        return LogCheck("; or else ".join([failure, *rivals[:2]]), {})
    if best.mistake.kind == "common scale" and left[0].kind == "scale":
        return LogCheck(f"{failure}. The factor differs from joint to joint", {})
    advice = "check --arm, that it stands upright, and each joint's order, sign, zero and unit"
    return LogCheck(f"no one mistake explains the torques: {advice}. The nearest is that {failure}", {})


def _refined(trial: Hypothesis, cost: Callable[[float], float]) -> Hypothesis:
    """With the best size near the trial's, if the mistake can have any."""
    if trial.mistake.kind not in ("scale", "zero"):
        return trial

    def near(step: float) -> float:
        return float(trial.size * 3**step if trial.mistake.kind == "scale" else trial.size + step / 2)

    best = minimize_scalar(lambda step: cost(near(step)), bounds=(-1, 1), options={"xatol": 0.01})
    return Hypothesis(trial.gain + cost(trial.size) - best.fun, float(f"{near(best.x):.2g}"), trial.mistake)


def _common_scale(arm: Arm, believed: Model, log: Array) -> Iterator[Mistake]:
    """One scale on all joints is like another mass on all links, so it shows only against the file's masses."""
    ratio, error = torque_ratio(believed, log[:3], log[3])
    is_certain = abs(ratio) + 3 * error < _TOO_SMALL or abs(ratio) - 3 * error > _TOO_LARGE
    if (is_certain or abs(ratio) > _SUSPECT) and ratio:
        share = "a tenth of" if 0.07 < ratio < 0.13 else f"{float(f'{ratio:.2g}'):g} times"
        text = f"the torques are about {share} those of the arm's model. {_IF_SMALL if abs(ratio) < 1 else _IF_LARGE}"
        undo = partial(_divided, _TORQUE, list(range(arm.dof)))
        yield Mistake("common scale", range(arm.dof), text, undo, (ratio,), -np.inf if is_certain else _CLEAR / 2)


def _mistakes(arm: Arm) -> Iterator[Mistake]:
    every = list(range(arm.dof))
    for joint in every:
        text = f"joint {joint + 1}'s torque is about {{:g}} times what it should be: check its unit or torque constant"
        yield Mistake("scale", [joint], text, partial(_divided, _TORQUE, [joint]), _SCALES)
    hinges = [joint for joint, unit in enumerate(arm.joint_units()) if unit == "rad"]
    for joints in (every, *([joint] for joint in every)):
        whose = "every joint's" if joints is every else f"joint {joints[0] + 1}'s"
        for part, what in ((_TORQUE, "torque has"), (_POSITION, "position has"), (_BOTH, "position and torque have")):
            yield Mistake("sign", joints, f"{whose} {what} the wrong sign", partial(_divided, part, joints))
        if turning := [joint for joint in joints if joint in hinges]:
            text = f"{whose} angle is {{:.3g}} times what it should be: check its unit"
            yield Mistake("unit", turning, text, partial(_divided, _POSITION, turning), _ANGLE_UNITS)
    for joint in hinges:
        text = f"joint {joint + 1}'s zero is wrong: it reads about {{:+g}} rad where the arm's file has 0"
        yield Mistake("zero", [joint], text, partial(_shifted, joint), _ZEROS)
    for a, b in combinations(every, 2):
        order = [{a: b, b: a}.get(joint, joint) for joint in every]
        for part, what in ((_BOTH, ""), (_TORQUE, "the torques of "), (_POSITION, "the positions of ")):
            text = f"{what}joints {a + 1} and {b + 1} are swapped"
            yield Mistake("order", [a, b], text, partial(_reordered, part, order))
    alphabetical = np.argsort(np.argsort(arm.joint_names)).tolist() or every
    for order in (every[::-1], every[1:] + every[:1], every[-1:] + every[:-1], alphabetical):
        if np.sum(np.not_equal(order, every)) > 2:
            text = f"the joints are in the wrong order: {', '.join(str(joint + 1) for joint in np.argsort(order))}"
            yield Mistake("order", every, text, partial(_reordered, _BOTH, order))
    text = "the times are about {:g} times what they should be: check --time-unit"
    yield Mistake("unit", every, text, _retimed, (1e-3, 0.1, 10, 1e3))


def _divided(part: slice, joints: list[int], log: Array, factor: float) -> Array:
    log = log.copy()
    log[part, :, joints] /= factor
    return log


def _shifted(joint: int, log: Array, zero: float) -> Array:
    log = log.copy()
    log[0, :, joint] -= zero
    return log


def _reordered(part: slice, order: list[int], log: Array, _: float) -> Array:
    log = log.copy()
    log[part] = log[part, :, order]
    return log


def _retimed(log: Array, factor: float) -> Array:
    return np.asarray(log * np.reshape([1, factor, factor**2, 1], (4, 1, 1)))
