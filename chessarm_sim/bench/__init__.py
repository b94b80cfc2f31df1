"""Comparing controllers, and running many episodes on many cores or machines."""
