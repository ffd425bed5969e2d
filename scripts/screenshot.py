"""Take one of the manual's pictures of the strategy page: python scripts/screenshot.py RUN [--hands]"""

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
    parser.add_argument("run", help="a Leduc poker run, or with --hands a hold'em run")
    parser.add_argument("--hands", action="store_true", help="take the grid of starting hands")
    parser.add_argument("--out", type=Path, help="by default in docs/img")
    args = parser.parse_args()
    program = shutil.which("chromium")
    if program is None:
        parser.error("There is no chromium on PATH. On Debian: apt-get install chromium")

    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        path = Path(folder, "view.html")
        rpg.view(args.run, against=None if args.hands else "cfr+:1000", out=path)
        browser = playwright.chromium.launch(executable_path=program, args=OFFLINE)
        page = browser.new_page(viewport={"width": 1160, "height": 1400}, device_scale_factor=1.5)
        page.goto(path.as_uri())
        if args.hands:
            picture = page.locator("#hands .card").screenshot()
        else:
            last = page.locator("#leaks .entry").nth(LEAKS_SHOWN - 1)
            bottom = last.evaluate("entry => entry.getBoundingClientRect().bottom")
            picture = page.screenshot(clip={"x": 0, "y": 0, "width": 1160, "height": bottom})
    out = args.out or Path(__file__).parents[1] / "docs" / "img" / ("hands.png" if args.hands else "view.png")
    # A palette keeps the file small.
    image = Image.open(io.BytesIO(picture)).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE).save(out, optimize=True)


if __name__ == "__main__":
    main()
