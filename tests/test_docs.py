"""Runs the manual's examples, and checks its links and its reference.

A page's blocks run in order in one folder, which holds a lighter copy of `data/example`. A TOML
block whose first line is `# NAME.toml` is written there, and so is the terrain profile.
Whatever a comment marks with "install" or "long-running" is parsed and not run: the comment's own
line or, if it stands alone, the rest of the block.
"""

import ast
import re
import shlex
import shutil
import subprocess
import tomllib
from functools import cache
from pathlib import Path
from typing import Literal, get_args, get_origin
from urllib.parse import unquote

import pytest
from markdown_it import MarkdownIt
from typer.main import get_command
from typer.testing import CliRunner

import geoplan
from geoplan.cli import app
from geoplan.io.project.demand import TrafficProfileSource
from geoplan.io.project.settings import Settings
from geoplan.io.project.sources import OptionalSource
from geoplan.io.project.values import Section
from geoplan.io.sites.layouts import Layout
from tests.layers import PAPERS_TOWN

ROOT = Path(__file__).parents[1]
PAGES = [
    page.relative_to(ROOT).as_posix()
    for pattern in ("README.md", "data/README.md", "layers/README.md", "docs/**/*.md")
    for page in sorted(ROOT.glob(pattern))
]
COMMANDS = get_command(app).commands
NOT_RUN = re.compile(r"#.*\b(installs?|long-running)\b", re.IGNORECASE)
WALKTHROUGH = "docs/walkthrough.md"
#: Changes to the example town that make its plans quick.
QUICKER = {
    "pixel_m = 20": "pixel_m = 200",
    "grid_m = 100": "grid_m = 500",
    "users = 1200": "users = 300",
    "trials = 2": 'trials = 0\nlocked = ["SYN002", "SYN003", "SYN004", "SYN005", "SYN006"]',
    "folds = 4": "surface = false\nfolds = 2",
}


@cache
def tokens(page):
    parsed = MarkdownIt().enable("table").parse((ROOT / page).read_text("utf-8"))
    return [token for block in parsed for token in (block, *(block.children or ()))]


def blocks(page, *languages):
    return [(t.info, t.content) for t in tokens(page) if t.type == "fence" and t.info in languages]


def shell_lines(text):
    """Yield each command's words, and whether it is to be run."""
    is_rest_marked = False
    for line in text.replace("\\\n", " ").splitlines():
        is_marked = bool(NOT_RUN.search(line))
        if words := shlex.split(line, comments=True):
            yield words, not (is_marked or is_rest_marked)
        else:
            is_rest_marked |= is_marked


def flags_of(command):
    return {flag for option in command.params for flag in option.opts if flag.startswith("--")}


def run_shell(text):
    for words, is_run in shell_lines(text):
        if not is_run or words[0] == "make":
            continue
        if words[0] == "geoplan":
            # The reports have tests of their own, and take longer than these plans.
            has_report = words[1] in COMMANDS and "--no-report" in flags_of(COMMANDS[words[1]])
            line = [*words[1:], *["--no-report"] * has_report]
            done = CliRunner().invoke(app, line, catch_exceptions=False)
            assert done.exit_code == 0, f"{shlex.join(words)}\n{done.output}"
        else:
            assert words[0] == "find", f"mark `{shlex.join(words)}` as an install or long-running"
            subprocess.run(words, check=True)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    town = shutil.copytree(ROOT / "data" / "example", tmp_path / "data" / "example")
    project = (town / "example.toml").read_text("utf-8")
    for usual, quicker in QUICKER.items():
        assert usual in project
        project = project.replace(usual, quicker)
    (town / "example.toml").write_text(project, "utf-8")
    shutil.copy(town / "synthetic_cells.csv", tmp_path / "sites.csv")
    [(_, profile)] = blocks("docs/methods/p1812.md", "csv")
    (tmp_path / "profile.csv").write_text(profile, "utf-8")
    (tmp_path / "geoplan").mkdir()
    monkeypatch.chdir(tmp_path)
    # An address in an example is not ours to connect to.
    monkeypatch.setattr(geoplan, "cluster", lambda _: pytest.fail("mark this as long-running"))
    return tmp_path


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=pytest.mark.thorough if page == WALKTHROUGH else [])
        for page in PAGES
        if blocks(page, "sh", "python")
    ],
)
def test_examples_run(page, folder, request, monkeypatch):
    if page == WALKTHROUGH:
        shutil.copy(request.getfixturevalue("real_data") / "sites/anatel_rio_branco.csv", folder)
    names = {}
    for language, text in blocks(page, "sh", "python", "toml"):
        if language == "sh":
            run_shell(text)
        elif language == "python" and not NOT_RUN.search(text):
            with monkeypatch.context() as patch:
                if page == "layers/README.md":  # its script reads the folder of a plan
                    plan = geoplan.deploy(PAPERS_TOWN, deploy={"max_sites": 2})
                    patch.chdir(plan.save("recomputed", report=False, overwrite=True))
                exec(compile(text, page, "exec"), names)
        elif named := re.match(r"# (\w+\.toml)\n", text):
            (folder / named[1]).write_text(text, "utf-8")


@pytest.mark.parametrize("page", PAGES)
def test_commands_and_calls_exist_even_where_they_are_not_run(page):
    lines = [words for _, text in blocks(page, "sh") for words, _ in shell_lines(text)]
    for program, *arguments in lines:
        if program == "geoplan" and arguments != ["--version"]:
            COMMANDS[arguments[0]].make_context(arguments[0], arguments[1:])

    # A command in a sentence may leave its arguments out.
    lines += [token.content.split() for token in tokens(page) if token.type == "code_inline"]
    for words in lines:
        match words:
            case ["geoplan", name, *arguments] if name.isalpha() and name.islower():
                flags = {word for word in arguments if word.startswith("--")}
                assert flags <= flags_of(COMMANDS[name]) | {"--help"}
            case ["make", target]:
                assert f"\n{target}:" in (ROOT / "Makefile").read_text("utf-8")
            case ["python", "-m", "benchmarks", name] if name.islower():
                assert (ROOT / "benchmarks" / f"bench_{name}.py").is_file()

    for _, text in blocks(page, "python"):
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "geoplan":
                assert node.attr in geoplan.__all__


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "toml")])
def test_toml_examples_are_valid(page):
    for _, text in blocks(page, "toml"):
        content = tomllib.loads(text)
        if "layouts" in content:
            Layout.model_validate(*content["layouts"])
        else:
            Settings.model_validate({"sites": "sites.csv"} | content)


def test_the_example_profile_gives_a_loss(folder):
    [case] = geoplan.link("profile.csv").cases
    free_space_db = 111.5  # at 900 MHz over 10 km; the hill in the way adds to it
    assert case.basic_loss_db > free_space_db + 10


def anchors(page):
    found = tokens(page)
    titles = [found[at + 1] for at, token in enumerate(found) if token.type == "heading_open"]
    texts = ("".join(part.content for part in title.children) for title in titles)
    return {re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in texts}


def links(page):
    """Yield the file and the anchor of each relative link."""
    for token in tokens(page):
        target = token.attrs.get("href") or token.attrs.get("src")
        if target and "://" not in target:
            path, _, anchor = unquote(target).partition("#")
            yield ((ROOT / page).parent / path).resolve() if path else ROOT / page, anchor


@pytest.mark.parametrize("page", PAGES)
def test_links_resolve(page):
    assert not [
        f"{file.name}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]


def test_the_readme_and_the_site_s_menu_lead_to_every_page():
    linked = {file for file, _ in links("README.md")}
    assert not [page for page in PAGES[1:] if (ROOT / page).resolve() not in linked]
    menu = re.findall(r"\S+\.md$", (ROOT / "mkdocs.yml").read_text("utf-8"), re.MULTILINE)
    assert sorted(menu) == sorted(PAGES)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_flag_is_in_the_reference(name):
    text = (ROOT / "docs" / "commands.md").read_text("utf-8")
    assert f"| `geoplan {name}" in text
    assert flags_of(COMMANDS[name]) <= set(re.findall(r"--[\w-]+", text))


def words_of(annotation, seen):
    """Yield the keys and the choices within a setting, but for those of tables already seen."""
    if get_origin(annotation) is Literal:
        yield from map(str, get_args(annotation))
    elif isinstance(annotation, type) and issubclass(annotation, Section):
        for table in annotation.__mro__[: annotation.__mro__.index(Section)]:
            if table not in seen:
                seen.add(table)
                for key in vars(table).get("__annotations__", ()):
                    yield key
                    yield from words_of(table.model_fields[key].annotation, seen)
    else:
        for part in get_args(annotation):
            yield from words_of(part, seen)


def test_every_key_and_choice_is_in_its_section_of_the_reference():
    text = (ROOT / "docs" / "project-file.md").read_text("utf-8")
    sections = {}
    for section in text.split("\n## ")[1:]:
        title = re.search(r"\w+", section)[0]
        code = re.findall(r"`([^`\n]+)`", section)
        sections[title] = set(re.findall(r"[\w.-]+", " ".join(code)))

    seen = set()
    wanted = {"Sources": set(words_of(OptionalSource, seen)), "Top": set()}
    for name, field in Settings.model_fields.items():
        if name in ("format", "crs", "seed"):
            wanted["Top"].add(name)
        else:
            wanted[name] = set(words_of(field.annotation, seen))
    assert TrafficProfileSource in seen  # the walk reaches nested tables
    missing = {title: words - sections.get(title, set()) for title, words in wanted.items()}
    assert not {title: words for title, words in missing.items() if words}
