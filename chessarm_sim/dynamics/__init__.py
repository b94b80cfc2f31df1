"""A chain of links, its Lagrangian derivation, and the model that controllers believe."""
