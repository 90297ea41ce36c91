"""The page of `--report`, and the figures of `--out`."""

import base64
import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

import wpjax
from cases import SPEC
from report_pages import Page, page_of
from wpjax.report.markup import columns_table
from wpjax_dsl.briefs.wording import rounded
from wpjax_dsl.export import file_stems

NASTY = "</pre><script>alert('$x^$')</script> &lt;"
BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")


def test_the_page_stands_alone_and_users_text_stays_text(command):
    spec = f"# {NASTY}\n" + SPEC.replace("study solve", f'study solve name="{NASTY}"')
    answer, page = page_of(command, spec, "--out", "o", "--set", "demand.rate=4000 Mscf/d")
    assert list(page.text)[1:] == ["decision", "figures", "tables", "warnings", "assumptions", "spec"]
    left = answer["studies"][0]["gas_in_place"]
    assert f"can make 4,000 Mscf/d until {left['value'] / 1e6:.1f} million Mscf of gas is left" in page.text["decision"]
    assert f"{left['value']:,.0f} Mscf" in page.text["tables"]
    assert NASTY in page.text["tables"]
    assert all(part in page.text["spec"] for part in (spec.strip(), "demand.rate=4000 Mscf/d", wpjax.__version__))
    assert not {tag for tag, _ in page.tags} & {"script", "link", "iframe", "object"}
    assert not re.search(r"url\(|@import|https?:", Path("plan.html").read_text("utf-8"))

    sources = [given["src"].split(",") for _, given in page.tags if "src" in given]
    assert [kind for kind, _ in sources] == ["data:image/svg+xml;base64"] * 2
    for (_, data), name in zip(sources, ("pressure", "rock"), strict=True):
        (svg,), (png,) = (Path("o").glob(f"*-{name}.{kind}") for kind in ("svg", "png"))
        assert svg.read_bytes() == base64.b64decode(data)
        assert png.read_bytes().startswith(b"\x89PNG")
        parts = list(ElementTree.parse(svg).iter())
        assert {"W1", "W2", "x [ft]"} <= {part.text for part in parts}
        links = [value for part in parts for key, value in part.attrib.items() if key.endswith("href")]
        assert all(link.startswith(("#", "data:")) for link in links)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["taken.html"], "would overwrite taken.html"),
        (["field.wp/plan.html"], "would overwrite field.wp"),
        (["plan.pdf"], "does not end in .html"),
        (["x" * 300 + ".html"], "cannot write"),
        (["a.html", "--out", "a.html/files"], "both need"),
    ],
)
def test_a_page_that_cannot_be_written_is_refused_before_any_study(command, monkeypatch, words, cause):
    monkeypatch.delattr("wpjax_dsl.running.run")
    Path("taken.html").write_text("mine")
    assert cause in command.error(SPEC, "--report", *words)
    assert [(path.name, path.read_text()) for path in Path().glob("*.html")] == [("taken.html", "mine")]


def test_figures_can_be_left_out(command):
    command.json(SPEC, "--out", "o", "--no-figures")
    assert {path.suffix for path in Path("o").iterdir()} & {".png", ".svg", ".json"} == {".json"}


@given(st.lists(st.text(), max_size=5))
def test_names_make_distinct_file_names_and_stay_text_in_tables(names):
    stems = file_stems(names * 2)
    assert len({stem.lower() for stem in stems}) == len(stems)
    assert all(re.fullmatch(r"\w*(\.\d+)?", stem) and len(stem.encode()) < 110 for stem in stems)
    page = Page(columns_table(["name"], [names]))
    assert [tag for tag, _ in page.tags[5:]] == ["tr", "td"] * len(names)
    assert page.text[""] == "name" + "\n".join(names)


@given(st.floats(1e-6, 1e14), st.booleans())
def test_a_rounded_number_reads_as_its_value(size, negative):
    number, _, word = rounded(value := -size if negative else size).partition(" ")
    factor = {"": 1, "million": 1e6, "billion": 1e9, "trillion": 1e12}[word]
    assert float(number.replace(",", "")) * factor == pytest.approx(value, rel=5.1e-3)


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium")
def test_the_page_fits_a_desktop_and_a_phone_and_prints(command):
    page_of(command, f"# {NASTY} {'long' * 50}\n" + SPEC.replace("W1", "W" * 80))
    frames = "".join(
        f'<iframe width="{width}" srcdoc="{html.escape(Path("plan.html").read_text("utf-8"))}"></iframe>'
        for width in (1200, 360)
    )
    measure = """onload = () => document.body.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(
        ({contentDocument: page}) => [
            page.documentElement.scrollWidth - page.documentElement.clientWidth,
            [...page.images].filter(image => image.naturalWidth > 0 && image.width > 300).length,
        ]))"""
    Path("frames.html").write_text(f"<script>{measure}</script><body>{frames}</body>", encoding="utf-8")
    flags = ["--headless", "--disable-gpu", "--no-first-run", f"--user-data-dir={Path('profile').absolute()}"]
    flags += ["--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)  # root cannot start it otherwise

    def browse(action, file):
        words = [BROWSER, *flags, action, Path(file).absolute().as_uri()]
        return subprocess.run(words, capture_output=True, text=True, timeout=120, check=True).stdout

    assert json.loads(re.search(r"<body>(.*)</body>", browse("--dump-dom", "frames.html"), re.S)[1]) == [[0, 2], [0, 2]]
    browse("--print-to-pdf=plan.pdf", "plan.html")
    assert 2 <= len(re.findall(rb"/Type /Page\b", Path("plan.pdf").read_bytes())) <= 4
