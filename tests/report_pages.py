"""Reading what `--report` writes."""

from html.parser import HTMLParser
from pathlib import Path

from wpjax_dsl import images


class Page(HTMLParser):
    """The tags of a page, and the text of each section."""

    def __init__(self, text):
        super().__init__()
        self.tags, self.text, self.section = [], {}, ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self.section = dict(attributes).get("id", self.section)

    def handle_data(self, data):
        self.text[self.section] = self.text.get(self.section, "") + data


def page_of(command, spec, *words, **options):
    """The JSON, in the spec's units, and the page."""
    answer = command.json(spec, "--report", "plan.html", *words, units=None, **options)
    return answer, Page(Path("plan.html").read_text("utf-8"))


def brief_of(command, spec, *words, **options):
    """The JSON, the decision, and the first figure of each name. To save time, those are not rendered."""
    figures = {}

    def keep(name, figure, formats):
        figures.setdefault(name, figure)
        return images.Image(name, figure.get_label(), (1, 1), dict.fromkeys(formats, b""))

    command.monkeypatch.setattr(images, "_image", keep)
    answer, page = page_of(command, spec, *words, **options)
    return answer, page.text["decision"], figures


def named(axes, label):
    (artist,) = (artist for artist in axes.get_children() if artist.get_label() == label)
    return artist
