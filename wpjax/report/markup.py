"""Tables as HTML. Whatever text goes in stays text."""

import html
from collections.abc import Sequence


def element(tag: str, text: str, attributes: str = "") -> str:
    """An element that holds plain text. The tag and its attributes must be our own."""
    return f"<{tag}{attributes}>{html.escape(text)}</{tag}>"


def columns_table(headings: Sequence[str], columns: Sequence[Sequence[str]], caption: str = "") -> str:
    """A table by columns. A heading's second line is its unit."""
    names = (html.escape(heading.strip()).replace("\n", "<br>") for heading in headings)
    head = "".join(f'<th scope="col">{name}</th>' for name in names)
    rows = "\n".join(f"<tr>{''.join(element('td', entry) for entry in row)}</tr>" for row in zip(*columns, strict=True))
    return (
        f"<table>{caption and element('caption', caption)}<thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table>"
    )


def pairs_table(pairs: Sequence[tuple[str, str]], caption: str = "") -> str:
    """A table with a name and a value in each row."""
    rows = "\n".join(
        "<tr>" + element("th", name, ' scope="row"') + element("td", value) + "</tr>" for name, value in pairs
    )
    return f"<table>{caption and element('caption', caption)}<tbody>{rows}</tbody></table>"
