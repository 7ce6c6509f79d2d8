"""A Sphinx extension: the list of pages for the sidebar.

The theme's own list copies every heading of every page, for each page: a quarter of the build.
"""

from typing import Any

from book_links import PROJECT
from project import name_in_book
from sphinx.application import Sphinx

PARTS = {part: list(map(name_in_book, pages)) for part, pages in PROJECT.parts().items() if pages}


def add_contents(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    context["parts"] = {
        part: {name: app.env.titles[name].astext() for name in names}
        for part, names in PARTS.items()
    }


def setup(app: Sphinx) -> None:
    app.connect("html-page-context", add_contents, priority=400)  # before the theme draws it
