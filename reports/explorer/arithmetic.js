// What the generated formulas call. A formula with no value gives NaN.

const TOLERANCE = 1e-12; // a step on its limit meets the condition, whatever the rounding
const TOO_MANY_TERMS = new Error("too many terms");

const divide = (a, b) => (b === 0 ? NaN : a / b);
const power = (a, b) => (b === 2 ? a * a : a === 0 && b < 0 ? NaN : Math.pow(a, b));
const powerOfOnePlus = (x, b) =>
  Math.abs(x) < 1e-3 ? Math.exp(b * Math.log1p(x)) : power(1 + x, b);
const log = (x) => (x > 0 ? Math.log(x) : NaN);
const logOnePlus = (x) => (x > -1 ? Math.log1p(x) : NaN);
const mod = (a, b) => a - b * Math.floor(divide(a, b));

// In floats, 49·(1/49) falls just short of 1.
const snapped = (x) => (Math.abs(x - Math.round(x)) < 5e-10 ? Math.round(x) : x);
const ceiling = (x) => Math.ceil(snapped(x));
const floor = (x) => Math.floor(snapped(x));

const equal = (a, b) => Math.abs(a - b) <= TOLERANCE * Math.min(Math.abs(a), Math.abs(b));
const unequal = (a, b) => (a < b || a > b) && !equal(a, b);
const atMost = (a, b) => a <= b || equal(a, b);
const below = (a, b) => a < b && !equal(a, b);

function harmonic(count) {
  if (!(count >= 0)) return NaN;
  if (count === 0) return 0;
  let x = count;
  let skipped = 0;
  while (x < 30) skipped += 1 / ++x;
  const r = 1 / (x * x);
  const series = 1 / (2 * x) - r * (1 / 12 - r * (1 / 120 - r / 252));
  return Math.log(x) + 0.5772156649015329 + series - skipped;
}

/** Counts terms, not time, so that a link gives the same numbers on every machine. */
class Meter {
  constructor(terms) {
    this.left = terms;
  }

  spend(terms) {
    if (terms > this.left) throw TOO_MANY_TERMS;
    this.left -= terms;
  }
}

const JOINS = {
  sum: (total, k, term) => total + term(k),
  product: (total, k, term) => total * term(k),
  max: (best, k, term) => Math.max(best, term(k)),
  iterate: (value, k, next) => next(value),
};

/** One sum, product, maximum or iteration. It keeps its partial results for other horizons. */
class Loop {
  constructor(meter) {
    this.meter = meter;
    this.inputs = [];
    this.partials = new Map();
    this.fromOne = [];
  }

  restOn(inputs) {
    if (inputs.some((value, k) => value !== this.inputs[k])) {
      this.partials.clear();
      this.fromOne = [];
    }
    this.inputs = inputs;
  }

  sum(key, first, last, term, stop) {
    return this.fold(key, first, last, 0, JOINS.sum, term, stop);
  }

  product(key, first, last, term) {
    return this.fold(key, first, last, 1, JOINS.product, term, Infinity);
  }

  max(key, first, last, term) {
    return last < first ? NaN : this.fold(key, first, last, -Infinity, JOINS.max, term, Infinity);
  }

  iterate(key, start, count, next) {
    return this.fold(key, 1, count, start, JOINS.iterate, next, Infinity);
  }

  /** A sum as the difference of two from 1, unless that would cancel most of its digits. */
  range(first, last, term) {
    if (first >= 1 && last >= first) {
      if (last >= this.fromOne.length) {
        this.sum(0, 1, last, term, Infinity);
        this.fromOne = this.partials.get(0) ?? [];
      }
      const whole = this.fromOne[last];
      const part = whole - this.fromOne[first - 1];
      if (Math.abs(part) > 1e-6 * Math.abs(whole)) return part;
    }
    return this.sum(null, first, last, term, Infinity);
  }

  /** `key` tells apart the values of the open loops. With null, nothing will be asked twice. */
  fold(key, first, last, start, join, term, stop) {
    if (!Number.isInteger(first) || !Number.isInteger(last)) return NaN;
    if (last < first) return start;
    let value = start;
    if (key === null) {
      this.meter.spend(last - first + 1);
      for (let k = first; k <= last; k++) value = join(value, k, term);
      return value;
    }
    let partial = this.partials.get(key);
    if (!partial) this.partials.set(key, (partial = [start]));
    const count = last - first + 1;
    if (count < partial.length) return partial[count];
    const mayStop = stop < Infinity;
    if (!mayStop) this.meter.spend(count + 1 - partial.length);
    value = partial[partial.length - 1];
    for (let k = first + partial.length - 1; k <= last && !below(stop, value); k++) {
      if (mayStop) this.meter.spend(1);
      partial.push((value = join(value, k, term)));
    }
    return value;
  }
}

/** A function of the symbols' values. It gives null when it would exceed its number of terms. */
function instantiate(number, terms) {
  const evaluate = FORMULAS[number](new Meter(terms));
  return (values) => {
    try {
      return evaluate(values);
    } catch (error) {
      if (error === TOO_MANY_TERMS) return null;
      throw error;
    }
  };
}
