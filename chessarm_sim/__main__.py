"""`python -m chessarm_sim`."""

from chessarm_sim.cli.main import main

if __name__ == "__main__":
    main()
