"""A torque-controlled robot arm that plays chess in PyBullet."""
