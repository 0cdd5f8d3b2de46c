import os
import subprocess
import sys

from tests.browser.driving import ROOT, User, serving


def test_a_built_wheel_serves_the_pages_and_samples_from_any_folder(browser, tmp_path):
    site = tmp_path / "site"
    subprocess.run(
        [sys.executable, "-m", "build", "-wn", "-o", tmp_path, ROOT], check=True, capture_output=True
    )
    install = ["install", "--no-deps", "--no-index", "--target", site, *tmp_path.glob("*.whl")]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    environment = {"PYTHONPATH": str(site)}
    where = [sys.executable, "-c", "import perso.runtime.locations as l; print(l.APP)"]
    assert str(site) in subprocess.check_output(where, cwd=tmp_path, env=os.environ | environment, text=True)
    with serving(tmp_path, (str(site / "bin" / "perso"), "--port"), environment) as address:
        user = User(browser, address)
        user.click("Sample: Job training")
        user.click("Review the columns")
        user.sees("2,935 patients")
        assert user.requests_elsewhere() == []
