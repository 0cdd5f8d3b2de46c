import pytest
from playwright.sync_api import sync_playwright

from tests.browser.driving import QUIET, User, serving


@pytest.fixture(scope="module")
def browser(chromium):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture(scope="module")
def server_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("server")


@pytest.fixture(scope="session")
def address(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("shared server")) as address:
        yield address


@pytest.fixture(scope="module")
def idle_users():
    return []


@pytest.fixture
def user(browser, address, idle_users, request):
    """Every test also checks that the pages asked no other host for anything, and did not fail.

    Loading the pages' scripts takes longer than most tests, so a tab in which all went well serves the next.
    """
    user, n_failed = idle_users.pop() if idle_users else User(browser, address), request.session.testsfailed
    yield user
    assert user.requests_elsewhere() == []
    user.does_not_see("perso failed here")
    if request.session.testsfailed == n_failed:
        user.start_again()
        idle_users.append(user)
    else:
        user.context.close()
