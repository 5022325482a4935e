"""Installed outside the checkout, with none of the test extras, the product is whole."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.integration.daemons import Daemon

ROOT = Path(__file__).parents[2]


def run(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    """The scripts folder of an empty virtual environment."""
    folder = tmp_path_factory.mktemp("venv")
    run(sys.executable, "-m", "venv", folder)
    return folder / "bin"


def wheel(folder):
    run(sys.executable, "-m", "build", "--wheel", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    """Of a new repository, so that changes count before they are committed."""
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    shutil.copytree(ROOT / "monitor", folder / "monitor")
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    git = ("git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "All"]):
        run(*git, *words)
    return f"git+{folder.as_uri()}"


@pytest.mark.parametrize("origin", [wheel, git_url])
def test_the_demo_and_the_report_work(origin, scripts, tmp_path):
    run(scripts / "pip", "uninstall", "--yes", "tail-monitor")
    run(scripts / "pip", "install", "--no-compile", origin(tmp_path))
    with Daemon("demo", command=[scripts / "tailmon"], cwd=tmp_path) as demo:
        assert demo.metric("tailmon_series_ready", series="steady") == 1
        linked = re.findall(r'(?:src|href)="(page/[^"]+)"', demo.get("/"))
        assert linked
        assert {demo.status(f"/{path}") for path in linked} == {200}
        assert "<svg" in demo.get("/page/series?series=steady")
        assert demo.stop() == 0
    sample = tmp_path / "x.txt"
    sample.write_text("".join(f"{(300 / n) ** 0.5}\n" for n in range(1, 300)))
    run(scripts / "tailmon", "fit", sample, "--report", tmp_path / "x.html")
    assert (tmp_path / "x.html").read_text().count("data:image/svg") == 3
