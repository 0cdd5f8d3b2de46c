"""The ``perso`` command. Each subcommand's module declares its arguments and runs them."""

import argparse
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType
from typing import Any, NoReturn

from perso.cli import serve
from perso.errors import InputError
from perso.runtime.locations import version
from perso.runtime.terminal import SPELL_OUT

_COMMANDS = {
    "describe": "show how a file is read",
    "fit": "learn and evaluate a guideline",
    "apply": "prescribe for new patients",
    "validate": "score a saved guideline on another cohort",
    "reproduce": "run one of the paper's experiments",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See “{self.prog} --help”.")


class _Arguments(argparse.Namespace):
    """The command's flags stand beside the values, and not among them."""

    __slots__ = ("flags",)


def _imported(name: str) -> ModuleType:
    """Imports make many objects and no garbage, so looking for any, now or later, is a tenth of a short run."""
    if name not in sys.modules:
        gc.disable()
        try:
            import_module(name)
        finally:
            gc.freeze()
            gc.enable()
    return sys.modules[name]


def _parsed(argv: Sequence[str]) -> argparse.Namespace:
    about = "From past patients to a treatment guideline. With no command, opens the dashboard."
    parser = _Parser(prog="perso", description=about)
    parser.add_argument("--version", action="version", version=f"perso {version()}")
    serve.declare(parser)
    parser.set_defaults(run=serve.run)
    commands = parser.add_subparsers(title="commands")
    flags = {}
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary)
        if name in argv:  # the others' imports would take seconds
            module = _imported(f"perso.cli.{name}")
            command.description = module.__doc__
            module.declare(command)
            command.set_defaults(run=module.run)
            flags[module.run] = command._actions
    arguments = parser.parse_args(argv, _Arguments())
    arguments.flags = flags.get(arguments.run, ())
    return arguments


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELL_OUT)
    try:
        arguments = _parsed(sys.argv[1:] if argv is None else argv)
        arguments.run(arguments)
        sys.stdout.flush()
    except InputError as error:
        print(f"perso: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return 0
