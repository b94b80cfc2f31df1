"""What a column's heading says: the quantity, and its unit."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from chessarm_sim.tables.units import UNITS, unit_named

_FILLERS = r"pos|position|tool|tcp|ee|coord|coordinate|axis|angle|actual|measured|value|elapsed|in|tv|utc|unix|epoch"
_NAMES = {
    "t": "t|(date)?times?|timestamps?|stamp|zeit|uhrzeit|zeitstempel|temps|tiempo|tempo|время",
    "x": "p?x|xpos|posx",
    "y": "p?y|ypos|posy",
    "z": "p?z|zpos|posz",
    "q1": "base",
    "q2": "reararm|upperarm",
    "q3": "forearm",
}
_ROS_PATH = re.compile(r"\b(field|header|pose|point|transform|translation)[./]")
_UR_POSE = re.compile(r"actual_tcp_pose_([012])", re.IGNORECASE)
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
_JOINED_UNIT = re.compile(r"\b(?:([xyz])([mcu]?m)|(t|time|timestamp)([mun]s|sec))\b")
# Short of a heading's end, these are likelier to be a word, a minimum, a force and torque, a moment and a deviation.
_UNITS_ONLY_AT_THE_END = ("in", "min", "ft", "m", "s")
# In a log of torques, a heading goes to the first quantity that has one of its words.
_JOINT_QUANTITIES = {
    "torque": "torques?|tau|τ|trq|torq|efforts?|(dreh)?moment|couple|force|u|nm",
    "qd": "qd|dq|qdot|q?vel|velocity|velocities|speed|rate|omega|ω|v|dot|geschwindigkeit|vitesse",
    "q": "q|q?pos|positions?|angles?|theta|θ|joint|j|axis|a|winkel|achse|gelenk|deg|degrees|rad",
}
_OTHER_QUANTITIES = (
    "qdd|ddq|dtau|acc|accel|acceleration|temp|temperature|ext|external|err|error|finger|gripper|jaw|tcp|tool|ee|name"
    "|voltages?|mode|limit|temperatures|accelerations|window|header|wrench"
)
COMMANDED = "ref|reference|target|desired|des|d|cmd|command|commanded|setpoint|goal|soll|commands|control"
MEASURED = "actual|act|measured|meas|feedback|ist"
AMPERES = {"a": 1.0, "ma": 1e-3, "m a": 1e-3}  # The last is mA, once its words are parted.
ROS_QUANTITY = re.compile(r"/(position|velocity|effort)$", re.IGNORECASE)
_CURRENT = "currents?|amps?|amperes?|strom"
_TORQUE_UNITS = {"nm": 1.0, "n": 1.0, "mnm": 1e-3, "nmm": 1e-3, "ncm": 1e-2, "kgcm": 0.0980665, "kgfcm": 0.0980665}
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")


class Heading(NamedTuple):
    """A quantity's name, such as "t", "x" or "q2", and its unit if the heading gives one."""

    name: str
    unit: str | None


def parse_heading(heading: str) -> Heading:
    """The name and unit: "Tool X [mm]" is ("x", "mm"), and "joint_2_deg" is ("q2", "deg")."""
    if pose := _UR_POSE.fullmatch(heading):
        return Heading("xyz"[int(pose[1])], None)
    text = _CAMEL_HUMP.sub(" ", heading).translate(_SUBSCRIPTS).casefold()
    text, unit = _without_brackets(_ROS_PATH.sub("", text))
    words = re.findall(r"[^\W_]+|°", _JOINED_UNIT.sub(lambda found: " ".join(filter(None, found.groups())), text))
    for at, word in reversed(list(enumerate(words))):
        named = unit_named(word) if at == len(words) - 1 or word not in _UNITS_ONLY_AT_THE_END else None
        if named and (not unit or any(named in kind and unit in kind for kind in UNITS.values())):
            unit = _one_unit(unit, named)
            del words[at]
            if named in UNITS["time"] and not re.fullmatch("s|min|h.*|days?", word) and not _meaningful(words):
                words = ["t"]
            break
    name = "".join(_meaningful(words))
    joint = re.fullmatch(r"(?:q|j|joint|theta|θ|a|d|)(\d)", name)
    if joint and not text.strip().isdigit():
        name = f"q{joint[1]}"
    name = next((meaning for meaning, names in _NAMES.items() if re.fullmatch(names, name)), name)
    return Heading(name, unit or None)


def joint_quantity(heading: str) -> str | None:
    """Whether a column holds a joint's "q", "qd", "torque" or "current". None if it holds anything else."""
    name, unit = parse_heading(heading)
    if name == "t" or has_word(heading, _OTHER_QUANTITIES):
        return None
    if ros := ROS_QUANTITY.search(heading):  # Its topic may have any words.
        return joint_quantity(ros[1])
    is_electric = has_word(heading, _CURRENT) and not has_word(heading, "position|pos|angle|velocity|speed|torques?")
    # UR's joint_control_output is the current that it commands.
    if is_electric or unit in AMPERES or re.match(r"(?i)joint_control_output|i_?\d+$", heading):
        return "current"
    if unit and re.search(r"(?i)/ ?s|rpm", unit):
        return None if re.search(r"s\W?2|²", unit) else "qd"
    if re.fullmatch(r"(?i)m?n\W?[cm]?m", unit or "") or re.fullmatch(r"(?i)[tm]\W?\d+", _bare(heading).strip()):
        return "torque"
    by_word = (quantity for quantity, words in _JOINT_QUANTITIES.items() if has_word(heading, words))
    return next(by_word, "q" if re.fullmatch(r"q\d", name) else None)


def numbered(heading: str) -> tuple[str, int]:
    """The heading without its unit and with {} for its last number; and that number, or else -1."""
    found = re.fullmatch(r"(.*?)(\d{1,6})(\D*)", _bare(heading).strip())
    return (f"{found[1]}{{}}{found[3]}", int(found[2])) if found else (heading, -1)


def has_word(heading: str, pattern: str) -> bool:
    words = re.findall(r"[^\W\d_]+", _CAMEL_HUMP.sub(" ", _bare(heading)).casefold())
    return any(re.fullmatch(pattern, word) for word in words)


def torque_scale(heading: str) -> float | None:
    """The heading's unit of torque in N·m, if it has one."""
    words = re.findall(r"[^\W\d_]+|%", re.sub(r"(?i)(?<=[nfg])[ ·⋅*._-](?=[cm]?m\b)", "", heading).casefold())
    return next((_TORQUE_UNITS[word] for word in reversed(words) if word in _TORQUE_UNITS), None)


def is_ours(header: Sequence[str]) -> bool:
    """Whether these are the columns of our logs or our studies, which are in SI units."""
    names = {re.sub(r"[\W_]", "", heading.casefold()) for heading in header}
    return names >= {"xref", "qref1"} or names >= {"t", "q1", "qd1", "qdd1", "x"}


def si_source(header: Sequence[str]) -> str | None:
    """What wrote a table, where its names show that to be a program that writes SI units."""
    if is_ours(header):
        return "a chessarm log or study"
    if any(map(_UR_POSE.fullmatch, header)):
        return "a Universal Robots recording"
    return "a ROS message" if any(map(_ROS_PATH.search, header)) else None


def _bare(heading: str) -> str:
    """Without a unit in brackets."""
    return re.sub(r"[(\[{](?!\d+[)\]}]).*", "", heading.translate(_SUBSCRIPTS))


def _without_brackets(text: str) -> tuple[str, str | None]:
    unit = None
    for bracket in _BRACKETS.finditer(text):
        inside = bracket[1].strip(" -").removeprefix("in ")
        if not re.fullmatch(r"\d+|[xyz]", inside):  # Those are part of the name, as in q[1].
            unit = _one_unit(unit, unit_named(inside) or inside)
            text = text.replace(bracket[0], " rate " if re.search(r"/ ?s", inside) else " ")
    return text, unit


def _one_unit(first: str | None, second: str) -> str:
    """A known unit wins over a remark. Two that differ make an unknown one, so that the user is asked."""
    if not first or not unit_named(first):
        return second
    return f"{first} and {second}" if unit_named(second) and second != first else first


def _meaningful(words: list[str]) -> list[str]:
    return [word for word in words if not re.fullmatch(_FILLERS, word)]
