"""The XML of a URDF or xacro file. Run as a module, it expands a xacro file onto standard output."""

import json
import os
import re
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from chessarm_sim.errors import BadInput
from chessarm_sim.files.packages import HINT, Packages
from chessarm_sim.files.text import read_text

MOST_CHARACTERS = 20_000_000
XACRO_SECONDS, XACRO_BYTES = 60, 2 << 30


def robot_text(path: Path, packages: Sequence[str], arguments: Mapping[str, str]) -> str:
    """A URDF's text. Only a file with .xacro in its name is expanded, because that runs its expressions."""
    text = _text(path)
    root = parse(text)
    if ".xacro" in map(str.lower, path.suffixes):
        return _expanded(path, text, packages, arguments)
    macros = any(child.tag.startswith("xacro:") for child in root) and (root.find("joint") is None or "${" in text)
    shown = [element for tag in ("link", "joint") for top in root.findall(tag) for element in top.iter()]
    if macros or any("${" in value for each in shown for key, value in each.items() if key in ("xyz", "rpy", "value")):
        raise BadInput("it is written in xacro, whose expressions are code: if you trust it, end its name in .xacro")
    return text


def _text(path: str | Path) -> str:
    return (
        read_text(path, MOST_CHARACTERS, f"it has more than {MOST_CHARACTERS:,} characters").removesuffix("\n").lstrip()
    )


def parse(text: str) -> Element:
    """Prefixes need no declaration, as in ROS. Entities are refused: they can read files and fill the memory."""

    def refuse(name: str, *_: object) -> None:
        raise BadInput(f"it declares the XML entity {name!r}, and entities are not read")

    parser = expat.ParserCreate("utf-8")
    builder = TreeBuilder()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = refuse
    try:
        parser.Parse(text.encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise BadInput(f"it is not valid XML: {error}") from None
    return builder.close()


def _expanded(path: Path, text: str, packages: Sequence[str], arguments: Mapping[str, str]) -> str:
    request = json.dumps([str(path.absolute()), text, list(packages), dict(arguments)])
    command = [sys.executable, "-P", "-m", __name__]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # Each thread's buffer would count towards the memory.
    try:
        done = subprocess.run(
            command, input=request.encode(), capture_output=True, timeout=XACRO_SECONDS, env=environment, check=False
        )
    except subprocess.TimeoutExpired:
        raise BadInput(f"xacro did not finish within {XACRO_SECONDS} s") from None
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:500]
        raise BadInput(f"xacro failed: {cause or 'it was ended'}")
    return done.stdout.decode()


def _expand() -> None:
    """In a process of its own, which bounds its time and memory, and keeps xacro's globals out of the user's."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (XACRO_BYTES, XACRO_BYTES))
    import xacro

    name, text, folders, arguments = json.load(sys.stdin)
    _without_ros(xacro, Packages(Path(name), folders))
    try:
        with redirect_stdout(sys.stderr):
            xacro.init_stacks(name)
            xacro.process_doc(document := xacro.parse(text), mappings=arguments)
        if len(text := document.toxml()) > MOST_CHARACTERS:
            raise BadInput(f"it expands to more than {MOST_CHARACTERS:,} characters")
    except Exception as error:  # An expression can raise anything.
        cause = " ".join(str(error).split()) or type(error).__name__
        if missing := re.search(r"No such file.*?(package://[^']+)", cause):  # From load_yaml.
            cause = f"the file {missing[1]!r} is missing. {HINT}"
        if "substitution argument" in cause:
            cause += ". `chessarm arms FILE --xacro-arg KEY=VALUE --toml OUT` sets one"
        sys.exit(cause)
    sys.stdout.buffer.write(text.encode())


def _without_ros(xacro: Any, packages: Packages) -> None:
    """Have xacro find and read files as we do, and pass over what fails in a simulator's or a driver's settings."""
    from xacro import substitution_args

    absolute, parse_xml, evaluate = xacro.abs_filename_spec, xacro.parse, xacro.eval_all

    def find(package: str) -> str:
        """One that is missing is an error only once a file of it is needed."""
        folder = packages.folder(package)
        return str(folder.absolute()) if folder else f"package://{package}"

    def locate(name: str) -> str:
        name = name if "://" in name else absolute(name)
        with suppress(BadInput):
            return str(packages.file(name, "file").absolute())
        return name

    def parse_text(text: str | None, name: str = "") -> Any:
        try:
            text = text or _text(packages.file(name, "file"))
        except BadInput as error:  # An optional include is passed over for an OSError.
            xacro.filestack.pop()
            raise xacro.XacroException(exc=OSError(error)) from None
        return parse_xml(re.sub(r"^<\?xml.*?\?>", "", text))

    def evaluate_leniently(node: Any, *tables: Any) -> None:
        files = list(xacro.filestack)
        try:
            evaluate(node, *tables)
        except xacro.XacroException:
            if node.nodeName not in ("gazebo", "ros2_control"):
                raise
            node.childNodes.clear()
            xacro.filestack[:] = files

    substitution_args._eval_find = find
    xacro.abs_filename_spec, xacro.parse, xacro.eval_all = locate, parse_text, evaluate_leniently


if __name__ == "__main__":
    _expand()
