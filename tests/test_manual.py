"""The manual's and the shipped examples run, and the manual agrees with the code."""

import ast
import doctest
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from support.closed_forms import assert_close

import rfchain
from rfchain.models import BUILT_IN

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(language):
    return [
        pytest.param(code, id=f"{page.name}-{index}")
        for page in PAGES
        for index, code in enumerate(
            re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
        )
    ]


@pytest.mark.usefixtures("examples")
class TestExamples:
    @pytest.mark.parametrize("code", blocks("spice"))
    def test_netlists(self, code):
        assert np.isfinite(rfchain.parse(code).sweep().s).all()

    @pytest.mark.parametrize("code", blocks("python"))
    def test_scripts(self, code):
        names = {}
        exec(code, names)
        pyplot.close("all")
        assert any(isinstance(value, rfchain.Result | rfchain.Circuit) for value in names.values())

    @pytest.mark.parametrize("code", blocks("pycon"))
    def test_worked_examples(self, code):
        outcome = doctest.DocTestRunner().run(
            doctest.DocTestParser().get_doctest(code, {}, "manual", None, 0)
        )
        assert outcome.attempted and not outcome.failed

    @pytest.mark.parametrize("name", sorted(path.name for path in ROOT.glob("netlists/*.cir")))
    def test_shipped_netlists(self, command, name):
        output = command("run", name, "--all", "-o", "plot.png")
        assert "warning" not in output and "nan" not in output

    @pytest.mark.parametrize("name", ["lna.s2p", "launch.s2p", "board.s2p", "pair.s4p"])
    def test_shipped_data_is_what_its_source_gives(self, name):
        assert "Simulated" in Path(name).read_text().splitlines()[0]
        assert_close(rfchain.read_touchstone(name).s, rfchain.load(f"sources/{name[:-4]}.cir").sweep().s)

    def test_the_examples_do_what_they_say(self, engine):
        def swept(name, f, **params):
            return rfchain.load(f"{name}.cir").sweep(f, params, engine)

        f = np.array([0.5e9, 1e9, 4e9])
        assert_close(swept("lowpass", f, q=np.inf)["mag(s21)^2"], 1 / (1 + (f / 1e9) ** 10))
        assert_close(swept("deembed", f)["mag(s21)^2"], 1 / (1 + (f / 4e9) ** 6))
        assert_close(swept("stub_match", [2.4e9])["s11"], 0)
        assert_close(swept("wilkinson", [2.4e9])["s31"], -1j / np.sqrt(2))


@pytest.mark.parametrize("code", blocks("console"))
@pytest.mark.usefixtures("write")
def test_commands(command, code):
    for line in code.splitlines():
        assert "warning" not in command(*shlex.split(line)[2:])


def test_links():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
            content = (page.parent / target).read_bytes().lower()
            assert not anchor or f"#-{anchor}\n".encode() in content.replace(b" ", b"-"), (
                page.name,
                target,
                anchor,
            )


def test_every_form_of_every_model_is_listed():
    rows = (ROOT / "docs/models.md").read_text("utf-8").splitlines()
    for form in (form for forms in BUILT_IN.values() for form in forms if form.name != "twoport"):
        assert any(
            row.startswith(f"| `{form.name}`") and f"`{' '.join(form.own_keys)}`" in row for row in rows
        )


def test_imports_run_one_way():
    table = (ROOT / "docs/architecture.md").read_text("utf-8").partition("## Layers")[2].partition("\n## ")[0]
    order = [
        name for row in re.findall(r"^\| (`.*?) \|", table, re.MULTILINE) for name in re.findall(r"\w+", row)
    ]
    for path in ROOT.glob("rfchain/**/*.py"):
        own = path.relative_to(ROOT / "rfchain").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))) if not own.startswith("__") else ():
            if isinstance(node, ast.ImportFrom) and node.module.startswith("rfchain"):
                for name in node.module.split(".")[1:2] or [alias.name for alias in node.names]:
                    assert order.index(name) <= order.index(own), f"{path.name} imports {name}"
