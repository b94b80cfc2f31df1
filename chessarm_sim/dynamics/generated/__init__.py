"""The equations of motion of each kind of chain, written by scripts/generate_dynamics.py."""
