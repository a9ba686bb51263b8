"""Checks, before any work, that a benchmark's data files are there."""

from pathlib import Path

SEE = "The data is not part of xfrag: docs/benchmarks.md gives its format and sources."


def need(folder, *names):
    """Stop with a message that names every file that the folder lacks."""
    if folder is None:
        raise SystemExit(f"Give a FOLDER that holds {', '.join(names)}. {SEE}")
    if missing := [name for name in names if not Path(folder, name).is_file()]:
        raise SystemExit(f"The folder '{folder}' lacks {', '.join(missing)}. {SEE}")


def cases_in(folder, suffix, but=None):
    """Return the folder's files with this suffix, but for one. Stop if there is none."""
    paths = sorted(path for path in Path(folder).glob(f"*{suffix}") if path.name != but)
    if not paths:
        raise SystemExit(f"The folder '{folder}' lacks a {suffix} file for each case. {SEE}")
    return paths
