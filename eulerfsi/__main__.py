"""`python -m eulerfsi` is the command `eulerfsi`."""

from eulerfsi.cli import main

if __name__ == "__main__":
    main()
