"""A formula's tree as MathML Core, which browsers typeset with no script."""

from __future__ import annotations

from html import escape

from .formulas import NOTHING, Node

_NAMES = ("function", "limits")
_TAGS = {"letter": "mi", "number": "mn", "sign": "mo", "large": "mo", "function": "mi"}
_THIN = '<mspace width=".17em"/>'


def mathml(node: Node) -> str:
    return f'<math displaystyle="true">{_element(node)}</math>'


def _element(node: Node) -> str:
    text = escape(node.text)
    if node.kind in _TAGS:
        return f"<{_TAGS[node.kind]}>{text}</{_TAGS[node.kind]}>"
    match node.kind, node.parts:
        case "row", parts:
            return f"<mrow>{_spaced(parts)}</mrow>"
        case "upright", _:
            return f'<mi mathvariant="normal">{text}</mi>'
        case "text", _:
            return f"<mtext>{text.replace(' ', '&nbsp;')}</mtext>"
        case "fence", _:
            return f'<mo stretchy="false" lspace="0" rspace="0">{text}</mo>'
        case "limits", _:
            return f'<mo movablelimits="true" lspace="0" rspace="0">{text}</mo>'
        case "space", _:
            return f'<mspace width="{text}em"/>'
        case "fraction", (top, bottom):
            return f"<mfrac>{_element(top)}{_element(bottom)}</mfrac>"
        case "binomial", (top, bottom):
            stack = f'<mfrac linethickness="0">{_element(top)}{_element(bottom)}</mfrac>'
            return f"<mrow><mo>(</mo>{stack}<mo>)</mo></mrow>"
        case "root", (body, index):
            if index == NOTHING:
                return f"<msqrt>{_element(body)}</msqrt>"
            return f"<mroot>{_element(body)}{_element(index)}</mroot>"
        case "accent", (body,):
            return f'<mover accent="true">{_element(body)}<mo stretchy="false">{text}</mo></mover>'
        case "fenced", (opening, body, closing):
            left, right = (_bracket(fence.text, _is_tall(body)) for fence in (opening, closing))
            return f"<mrow>{left}{_element(body)}{right}</mrow>"
        case "cases", lines:
            rows = ("".join(f"<mtd>{_element(c)}</mtd>" for c in line.parts) for line in lines)
            table = "".join(f"<mtr>{row}</mtr>" for row in rows)
            return f"<mrow><mo>{{</mo><mtable>{table}</mtable></mrow>"
    return _scripts(*node.parts)


def _scripts(base: Node, below: Node, above: Node) -> str:
    low, high = ("under", "over") if base.kind in ("large", "limits") else ("sub", "sup")
    tag = "m" + low * (below != NOTHING) + high * (above != NOTHING)
    if tag == "m":
        return _element(base)
    scripts = "".join(_element(part) for part in (below, above) if part != NOTHING)
    return f"<{tag}>{_element(base)}{scripts}</{tag}>"


def _bracket(text: str, tall: bool) -> str:
    stretchy = 'stretchy="true" symmetric="true"' if tall else 'stretchy="false"'
    return f'<mo {stretchy} lspace="0" rspace="0">{escape(text)}</mo>' if text else ""


def _is_tall(node: Node) -> bool:
    return node.kind in ("fraction", "binomial", "large", "cases") or any(map(_is_tall, node.parts))


def _spaced(parts: tuple[Node, ...]) -> str:
    """MathML leaves no room around a name such as log, where TeX leaves a thin space."""
    pieces = []
    for before, part in zip((NOTHING, *parts), parts, strict=False):
        opens = _is_name(part) and before != NOTHING and before.kind not in ("sign", "fence")
        closes = _is_name(before) and part.kind not in ("fenced", "fence")
        pieces.append(_THIN * (opens or closes) + _element(part))
    return "".join(pieces)


def _is_name(node: Node) -> bool:
    return (node.parts[0] if node.kind == "scripts" else node).kind in _NAMES
