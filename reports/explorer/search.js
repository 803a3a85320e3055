// Searches in one dimension. A function may give NaN for no value, and null for too costly.

const LONGEST = 2 ** 52;
const height = (value) => (value === null || Number.isNaN(value) ? Infinity : value);

/** The x in [low, high] with the least f, if f falls and then rises. The ends are positive. */
function minimise(f, low, high, rounds) {
  const at = (u) => height(f(Math.exp(u)));
  const ratio = (Math.sqrt(5) - 1) / 2;
  let [a, b] = [Math.log(low), Math.log(high)];
  let [c, d] = [b - ratio * (b - a), a + ratio * (b - a)];
  let [fc, fd] = [at(c), at(d)];
  for (let round = 0; round < rounds; round++) {
    // Where rounding leaves f flat, the step is too small to matter: go up.
    if (fc < fd - 1e-14 * Math.abs(fc) || fd === Infinity) {
      [b, d, fd] = [d, c, fc];
      fc = at((c = b - ratio * (b - a)));
    } else {
      [a, c, fc] = [c, d, fd];
      fd = at((d = a + ratio * (b - a)));
    }
  }
  return Math.exp(fc < fd ? c : d);
}

/**
 * The least whole k ≥ first with f(k) ≤ target.
 *
 * Gives {k, found, least}. Where nothing is found, k is where f was lowest, and `cut` says that
 * the search ran out of terms. `least` is false if it ran out after finding some k.
 */
function firstBelow(f, target, first, last) {
  let lowest = { k: Math.max(first, 1), value: Infinity };
  let before = first - 1;
  for (let k = first; k <= last; before = k, k = Math.max(2 * k, 1)) {
    const value = f(k);
    if (value === null) return { k: lowest.k, found: false, cut: true };
    if (atMost(value, target)) return narrowed(f, target, before, k);
    if (value < lowest.value) lowest = { k, value };
  }
  // A bound that falls and then rises can dip below the target between two doublings.
  if (lowest.value < Infinity && lowest.k > 1 && 2 * lowest.k <= last) {
    const start = Math.max(first, Math.floor(lowest.k / 2));
    const k = Math.round(minimise((x) => f(Math.round(x)), start, 2 * lowest.k, 24));
    if (atMost(height(f(k)), target)) return narrowed(f, target, start, k);
  }
  return { k: lowest.k, found: false, cut: false };
}

function narrowed(f, target, above, k) {
  while (k - above > 1) {
    const middle = above + Math.floor((k - above) / 2);
    const value = f(middle);
    if (value === null) return { k, found: true, least: false };
    if (atMost(value, target)) k = middle;
    else above = middle;
  }
  return { k, found: true, least: true };
}

/** The last point on the way from `inside` to `outside` that is still admissible. */
function boundary(admissible, inside, outside) {
  for (let round = 0; round < 50 && Math.abs(outside / inside - 1) > 1e-11; round++) {
    const middle = Math.sqrt(inside * outside);
    if (admissible(middle)) inside = middle;
    else outside = middle;
  }
  return inside;
}
