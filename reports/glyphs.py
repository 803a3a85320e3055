"""The LaTeX commands that stand for one character, and the character of each."""

from __future__ import annotations

import unicodedata


def _table(names: str, characters: str) -> dict[str, str]:
    return dict(zip((f"\\{name}" for name in names.split()), characters, strict=True))


LETTERS = _table(
    "alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi "
    "pi rho varrho sigma tau upsilon phi varphi chi psi omega ell partial",
    "αβγδϵεζηθϑικλμνξπρϱστυϕφχψωℓ∂",
)
UPRIGHT = _table(
    "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega nabla infty ldots dots cdots top "
    "emptyset forall exists prime dagger % # & _",
    "ΓΔΘΛΞΠΣΥΦΨΩ∇∞……⋯⊤∅∀∃′†%#&_",
)
SIGNS = (
    _table(
        "le leq ge geq ne neq lt gt approx sim simeq equiv propto ll gg preceq succeq lesssim "
        "gtrsim in notin subset subseteq cup cap to rightarrow leftarrow Rightarrow mapsto mid "
        "pm mp cdot times otimes circ star ast wedge vee",
        "≤≤≥≥≠≠<>≈∼≃≡∝≪≫⪯⪰≲≳∈∉⊂⊆∪∩→→←⇒↦∣±∓⋅×⊗∘⋆∗∧∨",
    )
    | {"-": "−", "*": "∗"}
    | {sign: sign for sign in "+=<>,;:!"}
)
FENCES = _table(
    "| Vert lVert rVert vert lvert rvert { } langle rangle lceil rceil lfloor rfloor",
    "‖‖‖‖|||{}⟨⟩⌈⌉⌊⌋",
) | {fence: fence for fence in "()[]|/"}
LARGE = _table("sum prod int", "∑∏∫")
ACCENTS = _table("hat widehat tilde widetilde bar overline dot", "ˆˆ˜˜¯¯˙")
ALPHABETS = {
    r"\mathbb": "DOUBLE-STRUCK",
    r"\mathcal": "SCRIPT",
    r"\mathbf": "BOLD",
    r"\boldsymbol": "BOLD ITALIC",
}


def styled(letter: str, alphabet: str) -> str:
    """A letter in one of Unicode's mathematical alphabets, or itself if that lacks it."""
    name = unicodedata.name(letter, "")
    for word in ("LATIN ", "GREEK ", "LETTER "):
        name = name.replace(word, "")
    # Older letters such as ℝ stand outside the mathematical block.
    for prefix in ("MATHEMATICAL ", ""):
        try:
            return unicodedata.lookup(f"{prefix}{alphabet} {name}")
        except KeyError:
            continue
    return letter
