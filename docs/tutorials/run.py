"""Runs a tutorial's commands, and checks the page against them. As a script, it redraws the plots.

A block after a file's name holds the start of that file. In a `console` block, the lines after a
command are lines of its output, in order, and `...` stands for any that are left out. A picture is
the plot of that title in the last report before it. A page's `python` blocks run as one script, and
each prints the `text` block that follows it, or else nothing. A command gives no warning but
one that the page quotes after the words "A warning adds that".
"""

import base64
import contextlib
import html
import io
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
PAGES = sorted(HERE.glob("*.md"))
PARTS = re.compile(
    r"`(?P<file>[\w.]+)`:\n\n```(?:csv|toml)\n(?P<text>.*?)(?:\.\.\.\n)?```"
    r"|```console\n\$ (?P<command>[^\n]+)\n(?P<output>.*?)```"
    r"|```python\n(?P<code>.*?)```(?:\n\n```text\n(?P<printed>.*?)```)?"
    r"|!\[(?P<title>[^\]]+)\]\((?P<picture>[^)]+)\)",
    re.S,
)


def follow(page, folder):
    """The pictures of a page by their paths, once all that it says has proved true."""
    shutil.copytree(HERE / "files", folder, dirs_exist_ok=True)
    pictures, report, names = {}, "", {"__name__": "__main__"}
    text = page.read_text("utf-8")
    quoted = re.findall(r"A warning adds that\s`(.+?)`", text)
    for part in PARTS.finditer(text):
        if part["file"]:
            assert (folder / part["file"]).read_text("utf-8").startswith(part["text"]), part["file"]
        elif part["command"]:
            words = shlex.split(part["command"])
            line = [sys.executable, "-X", "utf8", "-m", *words]
            done = subprocess.run(line, cwd=folder, capture_output=True, encoding="utf-8")
            assert done.returncode == 0, done.stderr
            for warning in re.findall(".*warning.*", done.stderr):
                assert any(words in warning for words in quoted), done.stderr
            check(part["output"], done.stdout)
            if "--out" in words:
                report = (folder / words[words.index("--out") + 1] / "report.html").read_text(
                    "utf-8"
                )
        elif part["code"]:
            with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(compile(part["code"], page.name, "exec"), names)
            check(part["printed"] or "", printed.getvalue())
            if out := re.search(r'out="(.*?)"', part["code"]):
                report = (folder / out[1] / "report.html").read_text("utf-8")
        else:
            drawn = dict(re.findall(r'<img alt="(.*?)" src=".*?,(.*?)"', html.unescape(report)))
            assert part["title"] in drawn, f"{part['title']} is not among {list(drawn)}"
            pictures[HERE / part["picture"]] = base64.b64decode(drawn[part["title"]])
    return pictures


def check(shown, printed):
    lines = (
        r"(?:.*\n)*?" if line == "..." else re.escape(line) + r" *\n" for line in shown.splitlines()
    )
    assert re.fullmatch("".join(lines), printed), f"The command printed:\n{printed}"


if __name__ == "__main__":
    for page in PAGES:
        with tempfile.TemporaryDirectory() as folder:
            for path, picture in follow(page, Path(folder)).items():
                path.write_bytes(picture)
