"""Take the manual's picture of the strategy page: python scripts/screenshot.py RUN"""

import argparse
import io
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import rpg

OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
LEAKS_SHOWN = 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", help="a Leduc poker run")
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "docs" / "img" / "view.png")
    args = parser.parse_args()
    program = shutil.which("chromium")
    if program is None:
        parser.error("There is no chromium on PATH. On Debian: apt-get install chromium")

    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        path = Path(folder, "view.html")
        rpg.view(args.run, against="cfr+:1000", out=path)
        browser = playwright.chromium.launch(executable_path=program, args=OFFLINE)
        page = browser.new_page(viewport={"width": 1160, "height": 1400}, device_scale_factor=1.5)
        page.goto(path.as_uri())
        last = page.locator("#leaks .entry").nth(LEAKS_SHOWN - 1)
        bottom = last.evaluate("entry => entry.getBoundingClientRect().bottom")
        picture = page.screenshot(clip={"x": 0, "y": 0, "width": 1160, "height": bottom})
    # A palette keeps the file small.
    image = Image.open(io.BytesIO(picture)).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE).save(args.out, optimize=True)


if __name__ == "__main__":
    main()
