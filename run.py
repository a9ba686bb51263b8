"""Run the main example or the tests, or build the manual, in an environment of their own.

This needs only Python 3.11 or newer.

python run.py example [CSV]
python run.py test [pytest options]
python run.py docs [mkdocs build options]
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extra: str) -> None:
    """Install xfrag with an extra, unless that was done for this pyproject.toml."""
    stamp, project = ENVIRONMENT / f"xfrag-{extra}", (ROOT / "pyproject.toml").read_bytes()
    if stamp.exists() and stamp.read_bytes() == project:
        return
    print(f"Installing xfrag[{extra}] into {ENVIRONMENT}", flush=True)
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    subprocess.run([PYTHON, "-m", "pip", "install", "-q", "-e", f"{ROOT}[{extra}]"], check=True)
    stamp.write_bytes(project)


def main() -> int:
    command, rest = sys.argv[1:2], sys.argv[2:]
    if command == ["example"]:
        install("plot")
        return subprocess.call([PYTHON, ROOT / "examples" / "electricity.py", *rest])
    if command == ["test"]:
        install("test")
        # Files run side by side, so each process keeps to one thread. "-n 0" runs them in turn.
        parallel = ["-n", "auto", "--maxprocesses", "4", "--dist", "loadfile"]
        environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
        return subprocess.call(
            [PYTHON, "-m", "pytest", *parallel, *rest], cwd=ROOT, env=environment
        )
    if command == ["docs"]:
        install("docs")
        status = subprocess.call([PYTHON, "-m", "mkdocs", "build", *rest], cwd=ROOT)
        if status == 0 and not rest:
            print(f"Open {(ROOT / 'site' / 'index.html').as_uri()}")
        return status
    print(__doc__, file=sys.stderr)
    return 2


if __name__ == "__main__":
    sys.exit(main())
