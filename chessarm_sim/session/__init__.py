"""Whole games, from a source of moves to results and outputs."""
