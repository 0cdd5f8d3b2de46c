"""The dashboard as on a busy machine, where the next click comes before a choice is recorded."""

import sys
import time

from perso.ui import server, session


def bound_slowly(topic, current, bound=session.bound):
    arguments = bound(topic, current)

    def record():
        time.sleep(0.6)
        arguments["on_change"]()

    return arguments | {"on_change": record}


if __name__ == "__main__":
    session.bound = bound_slowly
    server.serve("localhost", int(sys.argv[1]))
