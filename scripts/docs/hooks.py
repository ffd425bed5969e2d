"""What MkDocs adds to docs/: the checkout's top pages, the API reference, search and formulas."""

import html
import logging
import re
from importlib import import_module
from pathlib import Path
from types import ModuleType

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

import rpg
from scripts.docs.reference import entry

ROOT = Path(__file__).parents[2]
TOP_PAGES = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "contributing.md",
    "CHANGELOG.md": "changelog.md",
    "LICENSE": "license.txt",
}
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)

log = logging.getLogger("mkdocs.hooks")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = {name: (ROOT / source).read_text(encoding="utf-8") for source, name in TOP_PAGES.items()}
    modules = [name for name in rpg.__all__ if isinstance(getattr(rpg, name), ModuleType)]
    pages["api/rpg.md"] = _reference("rpg", [name for name in rpg.__all__ if name not in modules])
    for name in modules:
        pages[f"api/rpg.{name}.md"] = _reference(f"rpg.{name}", getattr(rpg, name).__all__)
    pages["search.js"] = Path(__file__).with_name("search.js").read_text(encoding="utf-8")
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    return files


def _reference(name: str, members: list[str]) -> str:
    module = import_module(name)
    summary = (module.__doc__ or "").partition("\n")[0]
    return "\n\n".join([f"# {name}", summary, *(entry(name, x, getattr(module, x)) for x in members)])


def on_page_markdown(markdown: str, **_: object) -> str:
    """Links are written for the checkout, and on the site all pages are in one folder."""
    return re.sub(
        r"(?<=\]\()(?:docs/|\.\./)?([^)#]+)", lambda link: TOP_PAGES.get(link[1], link[1]), markdown
    )


def on_page_content(content: str, page: Page, **_: object) -> str:
    """Browsers draw MathML themselves, so formulas need no script or font from elsewhere."""

    def render(formula: re.Match[str]) -> str:
        latex = html.unescape(formula[2])
        mathml: str = convert(latex, display="block" if formula[1] == "div" else "inline")
        if "\\" in mathml:
            log.warning("%s has an unknown command in the formula %s", page.file.src_uri, latex)
        return f'<{formula[1]} class="arithmatex">{mathml}</{formula[1]}>'

    return FORMULA.sub(render, content)


def on_post_build(config: MkDocsConfig) -> None:
    """A page that is opened from disk may not fetch the index, so the theme then loads it as a script."""
    index = Path(config.site_dir, "search", "search_index.json")
    index.with_suffix(".js").write_bytes(b"var __index = " + index.read_bytes())
