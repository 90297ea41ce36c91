"""Do what a page of the manual says, block by block, in a folder that holds the examples.

wp      A spec, which is run. If it starts with `# NAME.wp` it is saved as that, for the page's commands to run. Without
        a reservoir it is a fragment: it goes on top of two_wells.wp, and is only checked unless it has a study.
        Lines that are quoted from an example are left to the commands that run it.
sh      Its `wpjax` commands are run. `.ci/run` runs the lines that install, and benchmarks are left alone.
console Commands for several machines, or that take long. Those of `wpjax` are only parsed.
python  Runs with the names of the page's earlier blocks.
text    Part of what the last block printed; `...` stands for lines that are left out.
"""

import re
import shlex
from pathlib import Path

import typer

from wpjax_dsl import cli, shipped

ROOT = Path(__file__).parents[1]
PAGES = ["README.md", *sorted(f"docs/{path.name}" for path in ROOT.glob("docs/*.md"))]


def blocks(page):
    return re.findall(r"(?ms)^```(\w*)\n(.*?)^```$", (ROOT / page).read_text("utf-8"))


def statements(spec):
    """A spec's statements without comments, by what they define."""
    found = re.findall(r"(?m)^\S.*(?:\n[ \t].*)*", re.sub(r"(?m)(^|\s+)#.*", "", spec))
    return {re.match(r"let \w+|\w+(?: [^\s=]+(?=\s|$))?", text)[0]: text for text in found}


def _whole(spec):
    given = statements(spec)
    if given.keys() & {"grid", "rectangle", "tank", "curves"}:
        return spec
    under = statements((shipped.FOLDER / "two_wells.wp").read_text("utf-8"))
    del under["study solve"]
    return "\n".join((under | given).values())


class Reader:
    """Follows one page."""

    def __init__(self, command, page):
        self.command, self.page, self.names, self.printed = command, page, {"__name__": "manual"}, ""

    def follow(self):
        for language, text in blocks(self.page):
            if language != "json":
                getattr(self, language)(text)
        return self.names

    def run(self, *words):
        status, out, err = self.command(*words)
        assert status == 0, err
        self.printed = out + err

    def wp(self, text):
        if any(text in path.read_text("utf-8") for path in shipped.FOLDER.glob("*.wp")):
            return
        named = re.match(r"# (\S+\.wp)\n", text)
        path = Path(named[1] if named else "shown.wp")
        if named and path.exists():
            assert statements(text) == statements(path.read_text("utf-8")), f"{path} is not as shown"
        path.write_text(_whole(text), "utf-8")
        left = named and any(path.name in lines for language, lines in blocks(self.page) if language == "sh")
        self.run("run" if re.search(r"(?m)^study ", text) and not left else "check", path)

    def sh(self, text):
        for part in re.split(r"\n|&&", text.replace("\\\n", " ")):
            words = [word.removeprefix(".venv/bin/") for word in shlex.split(part, comments=True)]
            if words[:1] == ["wpjax"]:
                self.run(*(word.removeprefix("examples/") for word in words[1:]))
            else:
                assert not words or words[0] in ("python3", "python", "pip", "pytest"), f"nothing runs `{part}`"

    def console(self, text):
        for line in re.findall(r"\bwpjax (.*)", text):
            name, *rest = shlex.split(line)
            typer.main.get_command(cli.app).commands[name].make_context(name, rest)

    def python(self, text):
        exec(compile(text, self.page, "exec"), self.names)
        self.printed = self.command.capsys.readouterr().out

    def text(self, text):
        parts = [re.escape(" ".join(part.split())) for part in re.split(r"(?m)^\.\.\.$", re.sub("─+", "─", text))]
        printed = " ".join(re.sub("─+", "─", self.printed).split())
        assert re.search(rf"(^| ){' (.* )?'.join(filter(None, parts))}( |$)", printed), (
            f"{text}\nis not in\n{self.printed}"
        )
