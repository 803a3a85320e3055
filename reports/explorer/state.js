// Everything that the user has chosen, and its place in the URL.

const SLIDERS = new Map(MODEL.sliders.map((slider) => [slider.name, slider]));
const AXES = {
  gradients: "gradient evaluations",
  epochs: "epochs",
  T: "T, in each claim's own unit",
};

function isAllowed(slider, x) {
  if (!Number.isFinite(x) || (slider.whole && !Number.isSafeInteger(x))) return false;
  return slider.sign === "positive" ? x > 0 : slider.sign === "nonnegative" ? x >= 0 : true;
}

/** A claim of unknown cost has a curve only against T. */
function firstAxis({ claims, first }) {
  return claims.some(({ id, gradients }) => first.includes(id) && gradients === null)
    ? "T"
    : "gradients";
}

function initialState(group = MODEL.groups[0]) {
  return {
    group,
    chosen: new Set(group.first),
    values: Object.fromEntries(MODEL.sliders.map((slider) => [slider.name, slider.value])),
    auto: new Set(MODEL.sliders.filter((slider) => slider.auto).map((slider) => slider.name)),
    convert: true,
    axis: firstAxis(group),
    linear: false,
    until: null,
    rate: null,
  };
}

const chosenClaims = (state) => state.group.claims.filter((claim) => state.chosen.has(claim.id));

// Keys of the view have a dot, so that no symbol can clash with one.
function toHash(state) {
  const plain = initialState(state.group);
  const query = new URLSearchParams();
  const ids = (s) => chosenClaims(s).map((claim) => claim.id);
  // A claim's id names its metric, which a page made from other claims may number differently.
  if (state.group !== MODEL.groups[0]) query.set("view.metric", state.group.claims[0].id);
  if (String(ids(state)) !== String(ids(plain))) query.set("view.claims", ids(state).join(" "));
  for (const { name, value, auto } of MODEL.sliders) {
    const isFixed = auto && !state.auto.has(name);
    if (isFixed || state.values[name] !== value) {
      query.set(state.auto.has(name) ? `auto.${name}` : name, state.values[name]);
    }
  }
  if (!state.convert) query.set("view.norm", "own");
  if (state.axis !== plain.axis) query.set("view.axis", state.axis);
  if (state.linear) query.set("view.scale", "linear");
  if (state.until) query.set("view.until", state.until);
  if (state.rate) query.set("view.rate", state.rate);
  return `#${query}`;
}

/** Whatever does not fit this page is ignored. */
function fromHash(hash) {
  const query = new URLSearchParams(hash.replace(/^#/, ""));
  const ids = query.get("view.claims")?.split(" ");
  const groupOf = (id) => MODEL.groups.find((group) => group.claims.some((c) => c.id === id));
  const state = initialState(groupOf(query.get("view.metric")) ?? groupOf(ids?.[0]));
  if (ids && (ids[0] === "" || ids.some(groupOf))) state.chosen = new Set(ids);
  for (const slider of MODEL.sliders) {
    const text = query.get(slider.name) ?? query.get(`auto.${slider.name}`);
    if (!text?.trim() || !isAllowed(slider, Number(text))) continue;
    state.values[slider.name] = Number(text);
    if (query.has(slider.name)) state.auto.delete(slider.name);
  }
  state.convert = query.get("view.norm") !== "own";
  if (Object.hasOwn(AXES, query.get("view.axis"))) state.axis = query.get("view.axis");
  state.linear = query.get("view.scale") === "linear";
  state.until = horizonFrom(query.get("view.until"));
  state.rate = MODEL.rates.find(({ id }) => id === query.get("view.rate"))?.id ?? null;
  return state;
}

function horizonFrom(text) {
  const horizon = Math.floor(Number(text));
  return horizon >= 1 && horizon <= LONGEST ? horizon : null;
}
