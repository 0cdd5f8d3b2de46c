"""The ``perso`` command. Each subcommand's module declares its arguments and runs them."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from perso.cli import apply, describe, fit, reproduce, serve, validate
from perso.errors import InputError
from perso.runtime.locations import version
from perso.runtime.terminal import SPELL_OUT

_COMMANDS = {"describe": describe, "fit": fit, "apply": apply, "validate": validate, "reproduce": reproduce}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See “{self.prog} --help”.")


def _parser() -> _Parser:
    about = "From past patients to a treatment guideline. With no command, opens the dashboard."
    parser = _Parser(prog="perso", description=about)
    parser.add_argument("--version", action="version", version=f"perso {version()}")
    serve.declare(parser)
    parser.set_defaults(run=serve.run)
    commands = parser.add_subparsers(title="commands")
    for name, module in _COMMANDS.items():
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.declare(command)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELL_OUT)
    try:
        arguments = _parser().parse_args(argv)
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
