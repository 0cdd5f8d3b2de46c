"""Work outlives a reload and a lost connection, belongs to one browser, and ends when it should."""

import sys
import time

import pytest
from playwright.sync_api import expect

from tests import cohorts
from tests.browser.driving import User, serving


@pytest.fixture(scope="module")
def address(server_folder):
    command = (sys.executable, "-m", "tests.browser.slow_server")
    with serving(server_folder, command, {"PERSO_KEEP_MINUTES": "0.1", "PERSO_MOST_JOBS": "1"}) as address:
        yield address


def start_endless_search(user):
    user.click("Sample: Warfarin")
    user.go("Answer")
    user.pick("Optimal tree (OPT)")
    user.pick("Advanced")
    user.enter("Most questions in a row", 9)
    user.sees("Expect to wait")
    user.click("Learn guideline", wait=False)
    expect(user.main.get_by_role("progressbar")).to_be_visible()


def test_a_search_survives_a_reload_and_a_drop_and_others_queue_until_it_is_cancelled(
    user, browser, address, tmp_path
):
    sockets = []

    def relay(socket):
        sockets.append(socket)
        socket.connect_to_server()

    start_endless_search(user)
    user.page.route_web_socket("**/_stcore/stream", relay)
    user.page.reload()
    expect(user.main.get_by_role("progressbar")).to_be_visible()
    sockets[0].close()
    while len(sockets) < 2:
        user.page.wait_for_timeout(100)

    other = User(browser, address, "guideline")
    other.sees("First open a file")
    other.go("Data")
    other.open_cohort(cohorts.by_age(), tmp_path)
    other.click("Next: get the answer", wait=False)
    other.sees("Waiting in a queue")
    user.click("Cancel")
    expect(user.main.get_by_role("button", name="Learn guideline")).to_be_enabled()
    other.sees("depends on the patient")
    other.context.close()


def test_a_result_comes_back_until_it_expires(user, address, tmp_path):
    user.open_cohort(cohorts.by_age(), tmp_path)
    user.click("Next: get the answer")
    user.sees("depends on the patient")
    user.page.reload()
    user.sees("depends on the patient")
    user.page.goto("about:blank")
    time.sleep(10)
    user.page.goto(f"{address}/guideline")
    user.sees("First open a file")


def test_no_choice_is_lost_to_the_next_click(user, tmp_path):
    user.open_cohort(cohorts.by_age(), tmp_path)
    for name in ("site", "weight"):
        user.main.get_by_role("checkbox", name=name).dispatch_event("click")
        user.page.wait_for_timeout(200)
    user.wait()
    user.go("Answer")
    assert "and 1 covariate." in user.main.inner_text()
