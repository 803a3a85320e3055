// Makes elements and writes numbers. Strings always become text, never markup.

const COLOURS = [
  ...["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#6f4bb8", "#8a9a1b"],
  ...["#8c564b", "#17a5a5", "#e0457b", "#44546a", "#b8860b", "#2e7d32", "#9c27b0", "#7f8fe0"],
];

const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false) node.setAttribute(name, value === true ? "" : value);
  }
  fill(node, ...children);
  return node;
}

const fill = (node, ...children) => node.replaceChildren(...children.flat(2).filter(Boolean));
const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** The one piece of markup from the model: MathML that Python built from a parsed formula. */
function typeset({ text, mathml }) {
  if (!mathml) return html("code", {}, text);
  const holder = html("span", { title: text });
  holder.innerHTML = mathml;
  return holder;
}

/** A claim keeps its colour while others come and go. */
function colourOf(claim, group) {
  const ids = [...new Set([...group.first, ...group.claims.map((other) => other.id)])];
  return COLOURS[ids.indexOf(claim.id) % COLOURS.length];
}

const swatch = (colour) => html("span", { class: "swatch", style: `background:${colour}` });
const labelOf = (name) => (name === "eps" ? "ε" : name);
const superscript = (k) =>
  [...String(k)].map((c) => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(c)]).join("");

function number(x) {
  if (x === null || Number.isNaN(x)) return "–";
  if (!Number.isFinite(x)) return x > 0 ? "∞" : "−∞";
  const size = Math.abs(x);
  if (x === 0 || (size >= 1e-3 && size < 1e7)) {
    return x.toLocaleString(
      "en",
      size < 1e3 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 },
    );
  }
  const [digits, exponent] = x.toExponential(2).split("e").map(Number);
  return `${digits === 1 ? "" : `${digits}×`}10${superscript(exponent)}`;
}

/** A number for an input box: short, and readable by Number(). */
function typed(x) {
  const short = Number.isInteger(x) ? x : Number(x.toPrecision(6));
  return short !== 0 && Math.abs(short) < 1e-3 ? short.toExponential() : String(short);
}
