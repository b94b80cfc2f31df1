"""From cameras' frames to sightings of pieces. It knows the board and the set, and no poses."""
