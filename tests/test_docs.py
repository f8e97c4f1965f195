"""Every Python example runs, every link leads somewhere, and every public name is documented."""

import inspect
import re
from pathlib import Path

import pytest

import markovfield
from markovfield import hmm, motifs, points, segmentation

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text()
    exec("\n".join(re.findall(r"(?s)```python\n(.*?)```", text)), {})
    for target in re.findall(r"\]\(([\w./-]+)[#)]", text):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize(
    "module", [markovfield, segmentation, segmentation.metrics, hmm, points, motifs, motifs.metrics]
)
def test_public_names_have_docstrings(module):
    for name in module.__all__:
        item = getattr(module, name)
        members = vars(item).items() if inspect.isclass(item) else []
        methods = [
            m
            for key, m in members
            if key[0] != "_" and (inspect.isfunction(m) or isinstance(m, property))
        ]
        assert all(thing.__doc__ for thing in [item, *methods]), name
