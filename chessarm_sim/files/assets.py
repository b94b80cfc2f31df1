"""Where the bundled arms, meshes and games are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
_IN_A_WHEEL = _PACKAGE / "bundled_assets"
ASSETS = _IN_A_WHEEL if _IN_A_WHEEL.is_dir() else _PACKAGE.parent / "assets"
