"""The shapes and textures that `generate_assets.py` writes."""
