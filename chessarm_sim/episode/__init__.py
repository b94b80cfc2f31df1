"""The one step loop that joins motion, control and physics, with its record and measures."""
