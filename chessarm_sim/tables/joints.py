"""Which columns of a log hold each joint's position, rate and torque."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from chessarm_sim.errors import BadInput
from chessarm_sim.tables import headings
from chessarm_sim.tables.columns import Column, find_columns, named_columns, time_columns
from chessarm_sim.tables.table import Table

_PLURALS = {"q": "positions", "qd": "rates", "torque": "torques", "current": "currents"}


def find_joint_columns(
    table: Table, arm: str, dof: int, joint_names: Sequence[str], currents: bool
) -> tuple[Table, dict[str, Column]]:
    """The rows that are about `arm`, and its columns t, q1…, torque1… and perhaps qd1…, whatever they are called.

    With `currents`, those stand for the torques if the log has them.
    """
    order = table.options.columns
    keys = {quantity: [f"{quantity}{joint + 1}" for joint in range(dof)] for quantity in ("q", "qd", "torque")}
    names = table.options.joint_names or joint_names
    groups = {} if order else {quantity: _joint_group(table, quantity, dof, names) for quantity in _PLURALS}
    if not any(groups.values()):
        with_rates = "qd1" in order.lower() if order else len(table.numeric_columns) == 1 + 3 * dof
        found = find_columns(table, ["t", *keys["q"], *(keys["qd"] if with_rates else ()), *keys["torque"]])[0]
        return _rows_of(table, found), found
    has_currents = len(groups["current"]) == dof
    if currents and has_currents:
        groups["torque"] = groups["current"]
    advice = f"Name them in order with --columns, as in t,q1,…,q{dof},torque1,…,torque{dof}"
    found = {}
    for quantity, wanted in keys.items():
        texts = [table.header[index] for index in groups[quantity]]
        listed, plural = ", ".join(texts)[:200], _PLURALS[quantity]
        if len(texts) == dof:
            found |= {key: named_columns(table)[index] for key, index in zip(wanted, groups[quantity], strict=True)}
            if not all(map(str.startswith, texts, wanted)):
                table.notes.append(f"took the {plural} from {listed}")
        elif quantity == "torque" and has_currents:
            raise BadInput(f"{table.name} has no torques, only currents: give --torque-constants, in N·m/A")
        elif quantity != "qd":
            got = f"the {plural} {listed}, and {arm} has {dof} joints; --arm names another"
            raise BadInput(f"{table.name} has {got if listed else f'no {plural}'}. {advice}")
    if _is_commanded(table.header[groups["torque"][0]]):
        hint = ". --torque-constants fits its currents instead" if has_currents and not currents else ""
        table.notes.append(
            "no torque was measured: these are the wanted ones, so the fit may show only what the controller "
            f"believes, and no friction{hint}"
        )
    table = _rows_of(table, found)
    times = time_columns(table, named_columns(table))
    if len(times) != 1:
        raise BadInput(f"{table.name} has {'more than one' if times else 'no'} column for the time. {advice}")
    return table, {"t": _own_stamp(table, groups["q"][0]) or times[0]} | found


def _rows_of(table: Table, columns: dict[str, Column]) -> Table:
    """In a ROS log, a row with no position of the arm is another topic's, or the gripper's."""
    if "".join(table.header[:1]).lower() == "__time" or any(map(headings.ROS_QUANTITY.search, table.header)):
        kept = np.any([table.filled(column.index) for key, column in columns.items() if re.match(r"q\d", key)], axis=0)
        if kept.any() and not kept.all():
            table.notes.append(f"passed over {np.sum(~kept):,} rows that are not about the arm's joints")
            table = table.only(kept)
    rows = np.arange(len(table.row_numbers))
    last_two = table.only(rows >= len(rows) - 2)
    if any(last_two.filled(column.index).tolist() == [True, False] for column in columns.values()):
        table.notes.append(f"left out row {table.row_numbers[-1]}, which is cut short")  # The logger was stopped.
        return table.only(rows < len(rows) - 1)
    return table


def _own_stamp(table: Table, position: int) -> Column | None:
    """PlotJuggler's time is when a message arrived, and each topic has a stamp of when it was measured."""
    for index, heading in enumerate(table.header):
        topic = re.sub(r"(?i)header/stamp$", "", heading)
        is_own = topic not in (heading, "") and table.header[position].startswith(topic)
        if is_own and table.filled(index).all() and len(set(table.cells(index))) > 1:
            return Column(index, "t", "s")
    return None


def _is_commanded(heading: str) -> bool:
    return headings.has_word(heading, headings.COMMANDED)


def _joint_group(table: Table, quantity: str, dof: int, names: Sequence[str]) -> list[int]:
    """The columns of one quantity, in the arm's order. If they are not `dof`, all that could be meant.

    Headings that differ only in their joint form a family, such as `actual_q_{}`. A joint is known by its name, or
    else by its number, or else by its place.
    """
    header = table.header
    families = _named_families(table, quantity, names)
    if not families:
        found = _unnamed_columns(table, quantity, names)
        families = _numbered_families(header, found, dof)
        measured = [at for at in found if not _is_commanded(header[at])] or found
        in_a_family = {at for family in families.values() for at in family}
        if not families or (len(measured) == dof and in_a_family.isdisjoint(measured)):
            numbers = {headings.numbered(header[at])[1]: at for at in measured}
            is_counted = len(numbers) == len(measured) and min(numbers, default=-1) >= 0
            return [numbers[number] for number in sorted(numbers)] if is_counted else measured

    def rank(pattern: str) -> tuple[bool, ...]:
        is_usual = bool(re.search(rf"^/joint_states/|(^|[./]){quantity}[\W_]?{{}}", pattern))
        return not _is_commanded(pattern), headings.has_word(pattern, headings.MEASURED), is_usual

    best = [pattern for pattern in families if rank(pattern) == max(map(rank, families))]
    if len(best) > 1 and quantity in ("q", "torque"):
        raise BadInput(
            f"{table.name} has {_PLURALS[quantity]} in {' and in '.join(best)[:200]}. "
            "Say which with --joint-names, each with its prefix, or with --columns"
        )
    return [at for pattern in best for at in families[pattern]]


def _unnamed_columns(table: Table, quantity: str, names: Sequence[str]) -> list[int]:
    """All of one quantity, where no family has the joints' `names`. A log that has other names is refused."""
    header = table.header
    found = [at for at, heading in enumerate(header) if headings.joint_quantity(heading) == quantity]
    from_ros = [at for at in found if headings.ROS_QUANTITY.search(header[at]) and table.filled(at).any()]
    if names and quantity == "q" and (from_ros or table.options.joint_names):
        theirs = ", ".join(headings.ROS_QUANTITY.sub("", header[at]) for at in from_ros or found)[:300]
        raise BadInput(
            f"{table.name} names the joints {theirs}, which do not match {', '.join(names)}. "
            "Check --arm, or give the log's names in the arm's order with --joint-names"
        )
    return from_ros or [at for at in found if at in table.numeric_columns]


def _numbered_families(header: list[str], columns: list[int], dof: int) -> dict[str, list[int]]:
    """Those that number each joint once, from 0 or from 1."""
    numbered: dict[str, dict[int, int]] = defaultdict(dict)
    for at in columns:
        pattern, number = headings.numbered(header[at])
        numbered[pattern][-1 if number in numbered[pattern] else number] = at  # A repeat spoils its family.
    return {
        pattern: [members[number] for number in sorted(members)]
        for pattern, members in numbered.items()
        if sorted(members) in (list(range(dof)), list(range(1, dof + 1)))
    }


def _named_families(table: Table, quantity: str, names: Sequence[str]) -> dict[str, list[int]]:
    """Names match by their ends, so the log's may have a prefix, or another one than the URDF's."""
    shared = re.sub(r"[^_/]*$", "", os.path.commonprefix(list(names)))  # noqa: RUF071 - they are not paths
    stems = [name.removeprefix(shared) for name in names]
    is_distinct = not table.options.joint_names and all(re.match(r"[^\W\d]", stem) for stem in stems)
    for ends in (names, stems) if is_distinct else (names,):
        members: dict[str, dict[int, int]] = defaultdict(dict)
        for at, heading in enumerate(table.header):
            for joint, end in enumerate(ends):
                pattern, count = re.subn(rf"{re.escape(end)}(?![^\W_])", "{}", heading, count=1, flags=re.IGNORECASE)
                if count and headings.joint_quantity(pattern.replace("{}", " joint 1 ").strip()) == quantity:
                    members[re.sub(r"\s*[(\[][^{]*$", "", pattern)][joint] = at
        families = {
            pattern: [found[joint] for joint in range(len(names))]
            for pattern, found in members.items()
            if len(found) == len(names) and table.filled(found[0]).any()
        }
        if families:
            return families
    return {}
