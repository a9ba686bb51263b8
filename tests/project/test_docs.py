"""The snippets of the manual and the examples run, and its links lead somewhere."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
GUIDES = ("curves", "series", "cubes", "recipes")
NUMBER = re.compile(r"\d+\.?\d*")


def snippets(page):
    return re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def prose(page):
    """Return the text without its formulas."""
    return re.sub(r"(?s)(\$+).*?\1", "", page.read_text("utf-8"))


def example(name, folder, *arguments):
    command = [sys.executable, ROOT / "examples" / name, *map(str, arguments)]
    environment = os.environ | {"MPLBACKEND": "Agg", "PYTHONUTF8": "1"}
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if snippets(page) and page.stem not in GUIDES],
    ids=lambda page: page.name,
)
def test_snippets_run(page, tmp_path, monkeypatch):
    code = "\n".join(snippets(page))
    if "import distributed" in code:
        pytest.importorskip("distributed")
    monkeypatch.chdir(tmp_path)
    exec(compile(code, str(page), "exec"), {})


@pytest.mark.parametrize("name", GUIDES)
def test_a_guide_shows_what_its_code_prints(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / f"{name}.md").read_text("utf-8")
    fresh = runpy.run_path(ROOT / "docs" / "make_guides.py")["regenerated"](page, tmp_path)
    # Other versions of the libraries may round the last digit otherwise.
    (words, numbers), (old_words, old_numbers) = (
        (NUMBER.sub("#", text).split(), [*map(float, NUMBER.findall(text))])
        for text in (fresh, page)
    )
    assert words == old_words, "Run docs/make_guides.py."
    assert numbers == pytest.approx(old_numbers, rel=0.03, abs=0.011), "Run docs/make_guides.py."


@pytest.mark.filterwarnings("ignore:Some reconstructed values")  # Integral scores on 12 points.
def test_a_program_for_the_first_release_still_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert runpy.run_path(Path(__file__).with_name("program_for_0_1.py"))["whole"].value.count()


@pytest.mark.filterwarnings("ignore:Some reconstructed values")  # Integral scores on 12 points.
def test_a_program_for_the_second_release_still_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert runpy.run_path(Path(__file__).with_name("program_for_0_2.py"))["filled"].humidity.count()


def test_the_papers_application_draws_both_figures(tmp_path):
    assert "curves are whole from" in example("paper_application.py", tmp_path)
    assert len(list((tmp_path / "output").glob("paper_*.png"))) == 2


def test_links_lead_to_files():
    for page in PAGES:
        for link in re.findall(r"\]\((?!http)([^)#]+)", prose(page)):
            assert (page.parent / link).exists(), f"{page.name}: {link}"


def test_the_electricity_example(tmp_path):
    printed = example("electricity.py", tmp_path)
    assert "simulated market" in printed
    effect, reach = map(float, re.search(r"the year: +(\S+) ± (\S+)", printed).groups())
    assert effect + reach < 0 < reach
    whole = xr.load_dataset(tmp_path / "output" / "whole.nc")
    assert whole.price.notnull().all()
    assert whole.sizes["curve"] == 252  # The weekdays of 2024 to 30 December, less nine holidays.
    assert (tmp_path / "output" / "electricity.png").stat().st_size > 10_000


def test_the_weather_example_beats_straight_lines(tmp_path):
    ours, lines = re.search(
        r"RMSE (\S+) °C, against (\S+)", example("weather.py", tmp_path)
    ).groups()
    assert float(ours) < float(lines)


def test_the_clouds_example_beats_straight_lines(tmp_path):
    ours, lines = re.search(
        r"RMSE (\S+) °C, against (\S+)", example("clouds.py", tmp_path)
    ).groups()
    assert float(ours) < 0.8 * float(lines)
    assert (tmp_path / "output" / "clouds.png").stat().st_size > 10_000


def test_the_out_of_core_example(tmp_path):
    covered = re.search(r"hold (\S+)%", example("out_of_core.py", tmp_path, 30_000))[1]
    assert 93 < float(covered) < 97
