// Typesets the trees of formulas.py. They arrive as data, so nothing in them is evaluated.

#let absent(node) = node.kind == "row" and node.parts.len() == 0
#let accents = ("ˆ": "\u{302}", "˜": "\u{303}", "¯": "\u{304}", "˙": "\u{307}")
#let glyphs(letters) = letters.clusters().map(letter => [#symbol(letter)]).join()

#let build(node) = {
  let (kind, parts) = (node.kind, node.parts.map(build))
  let optional(place) = if not absent(node.parts.at(place)) { parts.at(place) }
  if kind == "row" { [#parts.join()] }
  else if kind == "fence" and node.text in ("|", "‖", "/") { math.class("normal", glyphs(node.text)) }
  else if kind in ("letter", "sign", "fence", "large") { glyphs(node.text) }
  else if kind == "upright" { math.upright(glyphs(node.text)) }
  else if kind in ("number", "text") { [#node.text] }
  else if kind in ("function", "limits") { math.op(node.text, limits: kind == "limits") }
  else if kind == "space" { h(float(node.text) * 1em) }
  else if kind == "fraction" { math.frac(..parts) }
  else if kind == "binomial" { math.binom(..parts) }
  else if kind == "root" { math.root(optional(1), parts.at(0)) }
  else if kind == "accent" { math.accent(parts.at(0), accents.at(node.text)) }
  else if kind == "scripts" { math.attach(parts.at(0), b: optional(1), t: optional(2)) }
  else if kind == "fenced" {
    let (opening, _, closing) = node.parts.map(part => glyphs(part.text))
    math.lr([#opening#parts.at(1)#closing])
  } else if kind == "cases" {
    math.cases(..node.parts.map(line => $#build(line.parts.at(0)) & quad #build(line.parts.at(1))$))
  } else { panic("unknown kind of formula: " + kind) }
}

#let inline(formula) = if formula.tree == none { formula.text } else { math.equation(build(formula.tree)) }

// A formula too wide for the page is shrunk, since it cannot be broken safely.
#let displayed(formula) = if formula.tree == none { formula.text } else {
  let body = box(math.equation(block: true, build(formula.tree)))
  layout(room => {
    let factor = calc.min(1, room.width / calc.max(measure(body).width, 1pt))
    scale(factor * 100%, reflow: true, box(width: measure(body).width, body))
  })
}
