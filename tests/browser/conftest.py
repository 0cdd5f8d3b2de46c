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


@pytest.fixture
def user(browser, address):
    """Every test also checks that the pages asked no other host for anything, and did not fail."""
    user = User(browser, address)
    yield user
    assert user.requests_elsewhere() == []
    user.does_not_see("perso failed here")
    user.context.close()
