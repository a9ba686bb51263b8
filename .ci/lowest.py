"""Print pins for pip at the lowest versions that pyproject.toml allows.

python .ci/lowest.py GROUP...    where a group is `core` or an extra
"""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
groups = {"core": project["dependencies"], **project["optional-dependencies"]}
for name in sys.argv[1:]:
    for each in groups[name]:
        if ">=" in each:
            print(each.replace(">=", "=="))
