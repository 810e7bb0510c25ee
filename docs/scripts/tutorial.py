"""Runs the tutorial and the README's study at full size: python docs/scripts/tutorial.py [FOLDER]

It photographs their reports for the manual, and checks that the commands print what the tutorial's
`console` blocks show, where "..." stands for whatever is left out. If they do not, it prints the
real output and ends with status 1. A FOLDER keeps the runs. It needs chromium and chromedriver.
"""

import base64
import io
import re
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(DOCS.parent / "tests"))

from support.browser import chromium  # noqa: E402
from support.manual import commands, examples  # noqa: E402

# For each picture: the run, the page of its report, its width, and its parts.
FIRST, LEGEND = ".first figcaption", "#legend"
PAST = "The simulations beside the real past"
PICTURES = {
    "report": ("cod", "", 1150, [FIRST]),
    "tutorial-assessment": ("assessment", "", 900, ["Survey residuals", "Retrospective fans"]),
    "tutorial-points": ("points", "", 800, ["Fmsy and its range"]),
    "tutorial-compare": ("compare", "", 1050, [FIRST]),
    "tutorial-reviewers": ("compare", "reviewers", 1200, [LEGEND, PAST]),
    "tutorial-tuning": ("tuned", "", 900, ["Tuning"]),
}
ZOOM = 1.5

# The top and bottom of the section with a heading, or else of what a selector finds.
EXTENT = """
const shown = [...document.querySelectorAll("h2")].filter((each) => each.checkVisibility());
const section = shown.find((each) => each.textContent === arguments[0])?.parentElement;
const box = (section ?? document.querySelector(arguments[0])).getBoundingClientRect();
return [box.top + scrollY, box.bottom + scrollY + 6];
"""


def printed(words: list[str]) -> str:
    """Run a command as a user would."""
    program = Path(sys.executable).with_name("mse")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.run([program, *words], text=True, check=True, **pipes).stdout


def is_excerpt(shown: str, output: str) -> bool:
    """Whether the pieces between the dots come in that order, however they are spaced."""
    pieces = [re.escape(" ".join(piece.split())) for piece in shown.split("...")]
    return re.search(".*?".join(pieces), " ".join(output.split())) is not None


def run_tutorial() -> bool:
    """Whether all that the tutorial shows was printed."""
    output, agrees = "", True
    for language, body in examples((DOCS / "tutorial.md").read_text("utf-8")):
        if language == "sh":
            output = "".join(map(printed, commands(body)))
        elif language == "console" and not is_excerpt(body, output):
            print(f"The tutorial shows:\n{body}\nBut this was printed:\n{output}")
            agrees = False
    return agrees


def photograph() -> None:
    """Save each picture. Few colours keep the files small."""
    with chromium() as browser:
        browser.execute_cdp_cmd("Emulation.setScrollbarsHidden", {"hidden": True})
        for name, (run, page, width, wanted) in PICTURES.items():
            screen = {"width": width, "height": 900, "deviceScaleFactor": ZOOM, "mobile": False}
            browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
            browser.get("about:blank")
            browser.get(f"{Path('runs', run, 'report.html').absolute().as_uri()}#{page}")
            parts = []
            for part in wanted:
                top, bottom = browser.execute_script(EXTENT, part)
                top = 0 if part == FIRST else top
                clip = {"x": 0, "y": top, "width": width, "height": bottom - top, "scale": 1}
                asked = {"clip": clip, "captureBeyondViewport": True}
                shot = browser.execute_cdp_cmd("Page.captureScreenshot", asked)["data"]
                parts.append(Image.open(io.BytesIO(base64.b64decode(shot))))
            small = stacked(parts).quantize(256, dither=Image.Dither.NONE)
            small.save(DOCS / f"images/{name}.png", optimize=True)


def stacked(parts: list[Image.Image]) -> Image.Image:
    """Pictures of one width, each under the last."""
    whole, top = Image.new("RGB", (parts[0].width, sum(each.height for each in parts))), 0
    for each in parts:
        whole.paste(each, (0, top))
        top += each.height
    return whole


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if sys.argv[1:] else scratch)
        folder.mkdir(exist_ok=True)
        with chdir(folder):
            agrees = run_tutorial()
            printed(["run", "north_sea_cod", "--out", "runs/cod"])
            photograph()
    sys.exit(not agrees)
