"""The named studies, each a short use of the public API."""
