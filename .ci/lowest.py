"""Print the lowest version that pyproject.toml allows of each requirement, as pins for pip."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for each in project["dependencies"] + extras["plot"] + extras["distributed"] + extras["test"]:
    if ">=" in each:
        print(each.replace(">=", "=="))
