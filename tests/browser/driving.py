"""Starting the dashboard, and using it as a person would."""

import base64
import os
import re
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import TimeoutError as PlaywrightTimeout
from playwright.sync_api import expect
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

ROOT = Path(__file__).resolve().parents[2]
QUIET = [
    f"--disable-{feature}" for feature in ("gpu", "quic", "background-networking", "component-update", "sync")
]
PATIENCE = 300_000  # the first run also compiles the kernels
expect.set_options(timeout=60_000)


_SETTLED = """() => {
    const isBusy = !document.querySelector("[data-test-script-state=notRunning]")
        || document.querySelector("[data-stale=true]");
    if (!window.changes) {
        window.changes = new MutationObserver(() => window.quietSince = null);
        window.changes.observe(document.body, {subtree: true, childList: true, attributes: true, characterData: true});
    }
    if (isBusy || !window.quietSince) window.quietSince = performance.now();
    return performance.now() - window.quietSince > 300;
}"""


# Without a graphics card, drawing animations is much of a test's work. A click in a section that is still sliding
# open also lands beside its mark.
_NO_ANIMATION = """{
    const sheet = new CSSStyleSheet();
    sheet.replaceSync("*, ::before, ::after {transition: none !important; animation-duration: 0s !important}");
    document.adoptedStyleSheets = [sheet];
    const animate = Element.prototype.animate;
    Element.prototype.animate = function (frames) { return animate.call(this, frames, 0); };
}"""


def free_port():
    with socket.create_server(("localhost", 0)) as free:
        return free.getsockname()[1]


@contextmanager
def serving(folder, command=(sys.executable, "-m", "perso", "--port"), env=None):
    """The server's address. It runs in ``folder``, and logs to server.log there."""
    port, direct = free_port(), urllib.request.build_opener(urllib.request.ProxyHandler({}))
    own = {"STREAMLIT_SERVER_HEADLESS": "true", "PYTHONPATH": str(ROOT), "TMPDIR": str(folder)}
    with (folder / "server.log").open("w") as log:
        server = subprocess.Popen(
            [*command, str(port)], cwd=folder, stdout=log, stderr=log, env=os.environ | own | (env or {})
        )
    try:
        while True:
            assert server.poll() is None, (folder / "server.log").read_text()
            try:
                direct.open(f"http://localhost:{port}/_stcore/health", timeout=5).close()
                break
            except OSError:
                time.sleep(0.2)
        yield f"http://localhost:{port}"
    finally:
        server.kill()
        server.wait()


class User:
    def __init__(self, browser, address, path="", **context):
        usual = {"viewport": {"width": 1366, "height": 768}, "reduced_motion": "reduce"}
        self.context = browser.new_context(**usual | context)
        self.context.add_init_script(_NO_ANIMATION)
        self.context.add_init_script('addEventListener("pointerdown", () => window.countClick?.(), true)')
        self.page, self.address, self.requests = self.context.new_page(), address, []
        self.page.set_default_timeout(60_000)
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("websocket", self._listen)
        self.page.expose_function("countClick", self._count_click)
        self.n_clicks = 0
        self._is_run_owed = False
        self.main = self.page.get_by_test_id("stMain")
        self.open(path)

    def open(self, path):
        self.page.goto(f"{self.address}/{path}")
        expect(self.main.locator("h1")).to_be_visible(timeout=PATIENCE)
        self.wait()

    def start_again(self):
        for other in self.context.pages[1:]:
            other.close()
        if self.page.get_by_role("button", name="Forget my data").count():
            self.click("Forget my data")
        else:
            self.go("Data")
        self.n_clicks = 0

    def _count_click(self):
        self.n_clicks += 1

    def _listen(self, websocket):
        """A page that waits for a busy server looks idle. Only the messages tell the two apart."""

        def sent(frame):
            self._is_run_owed |= BackMsg.FromString(frame).HasField("rerun_script")

        def received(frame):
            self._is_run_owed &= not ForwardMsg.FromString(frame).HasField("new_session")

        self.requests.append(websocket.url)
        websocket.on("framesent", sent)
        websocket.on("framereceived", received)

    def wait(self):
        """Until the page has been idle and unchanged for a while, since one run may start another."""
        deadline = time.monotonic() + PATIENCE / 1000
        while True:
            self.page.evaluate("window.quietSince = null")
            self.page.wait_for_function(_SETTLED, polling=50, timeout=PATIENCE)
            if not self._is_run_owed:
                return
            assert time.monotonic() < deadline, "The server never ran the page."

    def click(self, name, wait=True):
        self.page.get_by_role("button", name=name).first.click()
        if wait:
            self.wait()

    def go(self, title):
        menu = self.page.locator(".st-key-menu")
        if not (link := menu.get_by_role("link", name=title)).is_visible():
            menu.get_by_text("More", exact=True).click()
            self.wait()
        link.click()
        self.wait()

    def upload(self, path, label=""):
        uploader = self.main.get_by_test_id("stFileUploader").filter(has_text=label).first
        uploader.locator("input").set_input_files(path)
        self._count_click()
        self.sees(Path(path).name)
        self.wait()

    def open_cohort(self, table, folder):
        table.to_csv(folder / "small.csv", index=False)
        self.upload(folder / "small.csv")
        self.click("Next: choose the columns")
        self.select("Outcome", "harm")
        self.pick("Lower is better")

    def select(self, label, option):
        box = self.main.get_by_role("combobox", name=label).first
        if box.input_value() == option:
            return
        for attempts_left in reversed(range(10)):  # a scroll that ends late closes the list again
            box.click()
            box.fill("")
            box.fill(option)
            try:
                self.page.get_by_role("option", name=option, exact=True).click(timeout=4000)
                break
            except PlaywrightTimeout:
                assert attempts_left, f"“{label}” does not offer “{option}”."
                box.blur()
        box.blur()
        self.page.keyboard.press("Escape")
        self.wait()

    def pick(self, text):
        """A radio button, tick box, switch, tab or closed section."""
        self.main.get_by_text(text, exact=True).first.click()
        self.wait()

    def learn(self, method):
        self.go("Answer")
        self.pick(method)
        self.click("Learn guideline")

    def enter(self, label, value):
        box = self.main.get_by_label(label, exact=True).and_(self.page.locator("input"))
        box.fill(str(value))
        box.press("Enter")
        self.wait()

    def sees(self, text):
        expect(self.main.get_by_text(text).filter(visible=True).first).to_be_visible()

    def does_not_see(self, text):
        expect(self.main.get_by_text(text).filter(visible=True)).to_have_count(0)

    @property
    def diagram(self):
        return self.main.get_by_alt_text(re.compile("^Guideline diagram"))

    def diagram_shows(self, *texts):
        deadline = time.monotonic() + 60
        while absent := [text for text in texts if text not in self.diagram_svg()]:
            assert time.monotonic() < deadline, f"The diagram lacks {absent}."
            self.wait()

    def diagram_svg(self):
        expect(self.diagram.first).to_be_visible()
        assert self.diagram.first.evaluate("image => image.naturalWidth") > 100
        return base64.b64decode(self.diagram.first.get_attribute("src").split(",")[1]).decode()

    def download(self, name, folder):
        with self.page.expect_download() as started:
            self.click(name, wait=False)
        started.value.save_as(path := folder / started.value.suggested_filename)
        return path

    def requests_elsewhere(self):
        own = self.address.removeprefix("http://")
        return [url for url in self.requests if not re.match(rf"data:|(blob:)?(http|ws)://{own}(/|$)", url)]


def serious_faults(page, within="html"):
    """What axe-core finds in the parts that we draw; Streamlit's own widgets are not ours to mend."""
    found = Axe().run(page, context=within).response["violations"]
    return [
        (each["id"], each["nodes"][0]["html"][:200])
        for each in found
        if each["impact"] in ("serious", "critical")
    ]
