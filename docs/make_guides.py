"""Run the code of the guides, and rewrite their printed output and their pictures.

python docs/make_guides.py
"""

import contextlib
import io
import re
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

GUIDES = ("curves", "series", "cubes", "recipes")
#: A block of code, the output that follows it, and the picture that follows that.
STEP = re.compile(
    r"(```python\n(.*?)```\n)(?:\n```text\n.*?```\n)?(\n!\[[^\]]*\]\((\S+)\)\n)?", re.DOTALL
)


def regenerated(page, folder):
    """Return the page with fresh output, and save its pictures into `folder`."""
    names = {}

    def run(step):
        block, code, link, picture = step.groups("")
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(code, names)
        if picture:
            if len(plt.gcf().axes) == 1:
                plt.gcf().set_size_inches(8, 3.2)
            (folder / picture).parent.mkdir(exist_ok=True)
            plt.savefig(folder / picture, dpi=90)
        plt.close("all")
        lines = "".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines())
        return block + (f"\n```text\n{lines}```\n" if lines else "") + link

    return STEP.sub(run, page)


if __name__ == "__main__":
    docs = Path(__file__).resolve().parent
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for path in (docs / f"{name}.md" for name in GUIDES):
            path.write_text(regenerated(path.read_text("utf-8"), docs), "utf-8")
