import re
from pathlib import Path

import pytest

import ratecheck as rc
from ratecheck._vocabulary import vocabulary

ROOT = Path(__file__).parent.parent
PAGES = ["README.md", *(f"docs/{path.name}" for path in sorted(ROOT.glob("docs/*.md")))]


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([\w./-]+)(?:#([\w-]+))?\)", text_of(page)):
        path = (ROOT / page).parent / target
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize(
    ("page", "verdict"),
    [("README.md", "holds"), ("docs/own-claims.md", "holds"), ("docs/tutorial.md", "refuted")],
)
def test_the_first_claim_of_a_page_gets_the_verdict_that_it_implies(page, verdict):
    names = {}
    exec(re.search(r"```python\n(.*?)```", text_of(page), re.DOTALL)[1], names)
    (claim,) = (value for value in names.values() if isinstance(value, rc.Claim))
    assert rc.check(claim, budget=1.5, out=None, L=1).verdict == verdict


def test_every_public_name_is_in_the_manual():
    manual = (
        text_of("docs/python.md") + text_of("docs/own-claims.md") + text_of("docs/vocabulary.md")
    )
    for name in (*rc.__all__, *rc.symbols.__all__, *rc.strategies.__all__):
        assert re.search(rf"[`.]{name}\b", manual), name


def test_the_vocabulary_is_what_the_code_gives():
    assert text_of("docs/vocabulary.md") == vocabulary() + "\n"
