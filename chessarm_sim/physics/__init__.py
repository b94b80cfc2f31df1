"""The plant and its picture. No other package imports PyBullet."""
