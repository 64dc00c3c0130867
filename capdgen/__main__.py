"""`python -m capdgen`."""

from capdgen.cli import main

if __name__ == "__main__":
    main(prog_name="capdgen")
