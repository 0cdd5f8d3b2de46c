"""What docs/serving.md promises of other hosts, other ports and the log."""

import http.client
import os
import sys

import pytest

from tests.browser.driving import ROOT, User, serving

# The server, with stand-ins for both of Streamlit's look-ups, and with faults that quote a patient.
SERVER = """
import sys, threading, warnings
import streamlit as st
from streamlit import net_util
from perso.cli import main
from perso.ui import navigation

def stand_in(*_, **__):
    print("LOOKED UP", file=sys.stderr, flush=True)

net_util._make_blocking_http_get = net_util.get_internal_ip = stand_in
value = "SEC" + "RET"

def fail():
    raise ZeroDivisionError(value)

def in_a_callback():
    warnings.warn(value)
    threading.Thread(target=fail).start()
    fail()

@st.fragment
def in_a_fragment():
    if st.button("Fail in a fragment"):
        raise LookupError(value)

def begin(title, begin=navigation.begin):
    begin(title)
    st.button("Fail in a callback", on_click=in_a_callback)
    st.download_button("Fail in a download", lambda: int(value))
    in_a_fragment()

navigation.begin = begin
sys.exit(main(sys.argv[1:]))
"""


@pytest.fixture(scope="module")
def address(server_folder):
    (server_folder / "faulty.py").write_text(SERVER)
    command = (sys.executable, "faulty.py", "--port")
    with serving(server_folder, command, {"PYTHONPATH": os.fspath(ROOT)}) as address:
        yield address


def test_an_unknown_origin_is_refused_without_asking_any_host(address, server_folder):
    def status(origin):
        connection = http.client.HTTPConnection(address.removeprefix("http://"), timeout=60)
        headers = {
            "Connection": "Upgrade",
            "Upgrade": "websocket",
            "Sec-WebSocket-Version": "13",
            "Sec-WebSocket-Key": "A" * 22 + "==",
            "Origin": origin,
        }
        connection.request("GET", "/_stcore/stream", headers=headers)
        try:
            return connection.getresponse().status
        finally:
            connection.close()

    assert [status("http://elsewhere.invalid"), status(address)] == [403, 101]
    assert "LOOKED UP" not in (server_folder / "server.log").read_text()


def test_no_cookie_opens_the_data_and_no_message_reaches_the_log(browser, address, server_folder):
    user = User(browser, address)
    user.click("Sample: Warfarin")
    name = user.page.evaluate("localStorage.perso_workspace")
    assert len(name) > 40 and name not in str(user.context.cookies())
    user.page.reload()
    user.sees("4,000 rows")

    user.page.evaluate("localStorage.perso_workspace = 'planted'")
    user.page.reload()
    user.page.wait_for_function("localStorage.perso_workspace.length > 40")
    user.wait()
    user.does_not_see("4,000 rows")

    for place in ("download", "fragment", "callback"):
        user.click(f"Fail in a {place}")
    user.context.close()
    log = (server_folder / "server.log").read_text()
    assert "SECRET" not in log
    for kind in ("ValueError", "LookupError", "ZeroDivisionError", "UserWarning"):
        assert f"{kind} at" in log
