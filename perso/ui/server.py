"""Starting the dashboard's server."""

from streamlit.web import cli

from perso.learners.warm_up import warm_up_in_background
from perso.runtime import locations
from perso.ui import discretion


def serve(address: str, port: int) -> None:
    # Flags outrank a user's own Streamlit settings. Its welcome message can ask another host for our address.
    flags = {
        "server.address": address,
        "server.port": port,
        "browser.gatherUsageStats": "false",
        "logger.hideWelcomeMessage": "true",
        "logger.level": "info",  # below it, what is typed into a page is logged
        "logger.enableRich": "false",  # it prints an error's message past the log
    }
    discretion.install()
    host = f"[{address}]" if ":" in address else address
    print(f"perso is starting at http://{host}:{port} (Ctrl+C stops it).", flush=True)
    warm_up_in_background()
    cli.main(
        ["run", str(locations.APP), *(f"--{name}={value}" for name, value in flags.items())], "streamlit"
    )
