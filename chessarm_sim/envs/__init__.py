"""Gymnasium environments: thin wrappers of the episode loop."""
