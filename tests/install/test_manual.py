"""The README and the pages, held to the files and the command line that they describe."""

import re
import shlex
from pathlib import Path

import pytest
import typer
from markdown_it import MarkdownIt

from tests.phantoms import ball, blob, sampled
from voxglow.app.cli import app
from voxglow.data.nifti import write_nifti

CHECKOUT = Path(__file__).resolve().parents[2]
README = CHECKOUT / "README.md"
PAGES = {
    page: MarkdownIt("commonmark").enable("table").parse(page.read_text("utf-8"))
    for page in (README, *sorted(CHECKOUT.glob("docs/*.md")))
}
CLI = typer.main.get_command(app)
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def inline(page, *kinds):
    return [each for token in PAGES[page] for each in token.children or () if each.type in kinds]


def targets(page):
    """(file, anchor) of each link and picture."""
    for token in inline(page, "link_open", "image"):
        file, _, anchor = (token.attrGet("href") or token.attrGet("src")).partition("#")
        if "://" not in file:
            yield (page.parent / file).resolve() if file else page, anchor


def anchors(page):
    """As GitHub makes them."""
    tokens = PAGES[page]
    titles = [tokens[n + 1].content for n, each in enumerate(tokens) if each.type == "heading_open"]
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def blocks(page, *languages):
    return [each.content for each in PAGES[page] if each.type == "fence" and each.info in languages]


def check_commands(script):
    for line in re.findall(
        r"(?m)(?:^ *|; do )voxglow (.*?)(?:; done)?$", script.replace("\\\n", "")
    ):
        # The gallery's variables hold files' names and frames' numbers.
        name, *words = shlex.split(re.sub(r"\$\w+", "0", line), comments=True)
        CLI.commands[name].make_context(name, [word for word in words if word != "--help"])


@every_page
def test_links_lead_somewhere(page):
    assert not [
        f"{file.name}#{anchor}"
        for file, anchor in targets(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]


def test_the_readme_lists_every_page_and_every_picture_is_shown():
    assert {file for file, _ in targets(README)} >= set(PAGES) - {README}
    pictures = {file for file in CHECKOUT.glob("docs/**/*") if file.suffix in (".png", ".jpg")}
    assert not pictures - {file for page in PAGES for file, _ in targets(page)}


@every_page
def test_commands_parse(page):
    check_commands("".join(blocks(page, "sh", "")))


def test_the_examples_in_the_help_parse_and_a_wrong_one_would_not():
    for command in (CLI, *CLI.commands.values()):
        check_commands(command.help)
    with pytest.raises(typer.TyperException, match="--glow"):
        check_commands("voxglow view a.nii \\\n  --glow")


def test_the_manual_has_every_flag_and_no_other():
    flags = {flag for each in CLI.commands.values() for it in each.params for flag in it.opts}
    text = " ".join(each.content for page in PAGES for each in inline(page, "code_inline"))
    named = set(re.findall(r"--[a-z][\w-]*", text))
    assert not named - flags - {"--help", "--thorough", "--4gib"}
    named |= set(re.findall(r"--[\w-]+", "".join(b for page in PAGES for b in blocks(page, "sh"))))
    assert not {flag for flag in flags if flag.startswith("--")} - named - {"--output"}


def test_python_blocks_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_nifti(tmp_path / "T1w.nii.gz", sampled(ball(9)))
    write_nifti(tmp_path / "zmap.nii.gz", sampled(lambda p: 9 * blob(3)(p)))
    for page in PAGES:
        for block in blocks(page, "python"):
            exec(block, {})
    assert (tmp_path / "scene.json").is_file() and (tmp_path / "edges.nii.gz").is_file()
