"""`python -m pgxframe`."""

from pgxframe.cli.main import main

if __name__ == "__main__":
    main(prog_name="pgxframe")
