"""Chess: reading games, players, the board's geometry, and a move as a list of transfers."""
