"use strict";
const form = document.getElementById("-filters");
const menus = ["verdict", "evidence", "group"];
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
const claims = [...document.querySelectorAll("tr[data-anchor]")].map((row) => {
  const card = document.getElementById(row.dataset.anchor);
  const parts = [row, ...card.querySelectorAll("[data-search]")];
  return { row, card, text: folded(parts.map((part) => part.textContent).join(" ")) };
});

function filter() {
  const words = folded(form.elements.search.value).split(/\s+/);
  let shown = 0;
  for (const { row, card, text } of claims) {
    const fits =
      words.every((word) => text.includes(word)) &&
      menus.every((name) => ["", row.dataset[name]].includes(form.elements[name].value));
    row.hidden = card.hidden = !fits;
    shown += fits;
  }
  form.querySelector("output").textContent = `${shown} of ${claims.length} shown`;
}

function showOnly(verdict) {
  for (const name of ["search", ...menus]) form.elements[name].value = "";
  form.elements.verdict.value = verdict;
  filter();
}

// A link must reach its claim even when a filter hides it.
function reveal(hash) {
  const target = claims.find(({ card }) => [card.id, encodeURI(card.id)].includes(hash.slice(1)));
  if (!target?.card.hidden) return;
  showOnly("");
  target.card.scrollIntoView();
}

form.addEventListener("input", filter);
form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("reset", (event) => {
  event.preventDefault();
  showOnly("");
});
document.addEventListener("click", (event) => {
  const link = event.target.closest("a[href^='#']");
  if (link?.dataset.show) showOnly(link.dataset.show);
  else if (link) reveal(link.hash);
});
window.addEventListener("hashchange", () => reveal(location.hash));
window.addEventListener("pageshow", filter);
form.hidden = false;
filter();
