"""The command line: every module of ``rasante.commands`` that has a ``command``."""

from __future__ import annotations

import gc
import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

from rasante import commands
from rasante.model.version import VERSION

FIRST = ("design", "check", "solve", "size", "route", "export")


def _version(asked: bool) -> None:
    if asked:
        print(f"rasante {VERSION}")
        raise typer.Exit


def _options(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    """Design pressurised water mains and networks over a terrain."""


def build_app() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_options)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in sorted(names, key=lambda name: (*FIRST, name).index(name)):
        if command := getattr(import_module(f"rasante.commands.{name}"), "command", None):
            app.command(name.replace("_", "-"))(command)
    return app


def main() -> None:
    gc.set_threshold(100_000, 50, 100)  # a run makes few cycles, and looking for them took a quarter of a short one
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a legacy Windows console has no ≥
    build_app()(prog_name="rasante")
