import os
import re
import subprocess
import sys

from playwright.sync_api import expect

from tests.browser.driving import ROOT, User, serving


def test_a_built_wheel_serves_the_pages_samples_and_diagram_from_any_folder_without_dot(browser, tmp_path):
    site = tmp_path / "site"
    subprocess.run(
        [sys.executable, "-m", "build", "-wn", "-o", tmp_path, ROOT], check=True, capture_output=True
    )
    install = ["install", "--no-deps", "--no-index", "--target", site, *tmp_path.glob("*.whl")]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    environment = {"PYTHONPATH": str(site), "PATH": str(site / "bin")}  # where there is no dot
    where = [sys.executable, "-c", "import perso.runtime.locations as l; print(l.APP)"]
    assert str(site) in subprocess.check_output(where, cwd=tmp_path, env=os.environ | environment, text=True)
    with serving(tmp_path, (str(site / "bin" / "perso"), "--port"), environment) as address:
        user = User(browser, address)
        expect(user.main.get_by_alt_text("An example guideline")).to_have_attribute(
            "alt", re.compile("VKORC1")
        )
        user.click("Sample: Job training")
        user.click("Review the columns")
        user.sees("2,935 patients")
        assert user.requests_elsewhere() == []
