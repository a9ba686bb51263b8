"""The snippets of the manual and the examples run, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def snippets(page):
    return re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def example(name, folder, *arguments):
    command = [sys.executable, ROOT / "examples" / name, *map(str, arguments)]
    environment = os.environ | {"MPLBACKEND": "Agg", "PYTHONUTF8": "1"}
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("page", list(filter(snippets, PAGES)), ids=lambda page: page.name)
def test_snippets_run(page, tmp_path, monkeypatch):
    code = "\n".join(snippets(page))
    if "import distributed" in code:
        pytest.importorskip("distributed")
    monkeypatch.chdir(tmp_path)
    exec(compile(code, str(page), "exec"), {})


def test_links_lead_to_files():
    for page in PAGES:
        for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / link).exists(), f"{page.name}: {link}"


def test_the_electricity_example(tmp_path):
    assert "simulated market" in example("electricity.py", tmp_path)
    whole = xr.load_dataset(tmp_path / "output" / "whole.nc")
    assert whole.price.notnull().all()
    assert whole.sizes["curve"] == 252  # The weekdays of 2024 to 30 December, less nine holidays.
    assert (tmp_path / "output" / "electricity.png").stat().st_size > 10_000


def test_the_weather_example_beats_straight_lines(tmp_path):
    ours, lines = re.search(
        r"RMSE (\S+) °C, against (\S+)", example("weather.py", tmp_path)
    ).groups()
    assert float(ours) < float(lines)


def test_the_out_of_core_example(tmp_path):
    covered = re.search(r"hold (\S+)%", example("out_of_core.py", tmp_path, 30_000))[1]
    assert 93 < float(covered) < 97
