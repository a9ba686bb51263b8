"""Print pins for pip at the lowest versions that pyproject.toml allows.

With `distributed`, they are that extra's own. Otherwise they are the core's and the named extras'.
"""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = sys.argv[1:]
requirements = [] if "distributed" in extras else project["dependencies"]
requirements += [each for extra in extras for each in project["optional-dependencies"][extra]]
for each in requirements:
    if ">=" in each:
        print(each.replace(">=", "=="))
