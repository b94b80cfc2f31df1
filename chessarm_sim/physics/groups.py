"""Collision filters: each is the (group, mask) pair that PyBullet takes."""

_ARM, _FURNITURE, _PIECE, _PEDESTAL = 1, 2, 4, 8

ARM = (_ARM, _FURNITURE | _PIECE)
PEDESTAL = (_PEDESTAL, _PIECE)
"""The base and the first link, which are sunk into the table."""
FURNITURE = (_FURNITURE, _ARM | _PIECE)
PIECE = (_PIECE, _ARM | _FURNITURE | _PIECE | _PEDESTAL)
PARKED = (0, 0)
