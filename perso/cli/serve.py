"""Open the dashboard."""

import argparse
import socket

from perso.errors import InputError, check_whole_number

_USUAL_PORTS = range(8501, 8601)


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, help="the dashboard's port (default: the first free from 8501)")
    parser.add_argument("--address", default="localhost", help="where it listens (default: localhost)")


def run(arguments: argparse.Namespace) -> None:
    from perso.ui.server import serve  # the other commands run without Streamlit

    ports = (
        _USUAL_PORTS if arguments.port is None else [check_whole_number("--port", arguments.port, 1, 65535)]
    )
    family = socket.AF_INET6 if ":" in arguments.address else socket.AF_INET
    for port in ports:
        try:
            socket.create_server((arguments.address, port), family=family).close()
        except OSError as error:
            reason = str(error.strerror).split(" (")[0]
        else:
            return serve(arguments.address, port)
    raise InputError(
        f"Cannot listen on {arguments.address}, port {port}: {reason}. Change --port or --address."
    )
