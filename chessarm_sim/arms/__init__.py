"""An arm as read from its TOML file: kinematics, shapes and URDF."""
