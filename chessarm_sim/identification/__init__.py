"""Fitting an arm's model to a log of its positions and torques."""
