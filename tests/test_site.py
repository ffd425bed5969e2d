"""The manual as `make docs` leaves it, opened from disk in a real browser."""

import os
import re
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import expect

ROOT = Path(__file__).parents[1]


def test_the_site_is_searched_from_disk_and_explains_each_name(browser, tmp_path):
    tools = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    build = [sys.executable, "-m", "mkdocs", "build", "--quiet", "--site-dir", tmp_path]
    subprocess.run(build, cwd=ROOT, env=os.environ | tools, check=True)
    page, faults = browser.new_page(offline=True, viewport={"width": 1300, "height": 800}), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("requestfailed", lambda request: faults.append(request.url))

    page.goto((tmp_path / "api" / "rpg.html").as_uri())
    box, links = page.locator(".md-search__input"), page.locator(".md-search-result__link")
    for query, first in {"rpg view": "inspecting.html", "--opponent": "opponents.html"}.items():
        box.fill("")
        box.press_sequentially(query)
        expect(links.first).to_have_attribute("href", re.compile(f"/{first}"))
        expect(page.locator(".md-search-result mark", has_text=query).first).to_be_visible()
    box.press_sequentially(" <img src=x>")
    expect(links).to_have_count(0)

    for path in (tmp_path / "api").glob("*.html"):
        page.goto(path.as_uri())
        assert page.locator(".doc-object").count()
        assert not page.locator(".doc-object:not(:has(> .doc-contents > p)) > .doc-heading").all_inner_texts()
        assert not page.locator(".doc-heading", has_text="__").count()
    assert not faults
