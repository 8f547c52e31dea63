"""The `eulerfsi` command, with one file for each of its subcommands."""

from eulerfsi.cli.application import app, main

__all__ = ["app", "main"]
