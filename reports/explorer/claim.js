// One claim at one position of the sliders: its parameters, its conditions and what it promises.

const TERMS = 5e5; // for each formula of a claim, between two moves of a slider
const [TINY, HUGE] = [1e-30, 1e30]; // stand for zero and for no limit
const LADDER = Array.from({ length: 81 }, (_, k) => 10 ** (k / 2 - 24));

/** The sliders' values as the claim reads them. */
function valuesFor(claim, setting) {
  const values = Object.fromEntries(claim.inputs.map((name) => [name, setting.values[name]]));
  if (claim.single) values.n = 1;
  for (const name of claim.means.filter((mean) => setting.auto.has(mean))) {
    values[name] = instantiate(claim.slope, 0)(values);
  }
  if (setting.convert && claim.norm?.size != null) {
    values.R2 *= instantiate(claim.norm.size, 0)(values);
  }
  return values;
}

class Outlook {
  /** `setting` is {values, auto, convert}. `terms` limits the work on sums. */
  constructor(claim, setting, terms = TERMS) {
    Object.assign(this, { claim, setting, terms, made: new Map() });
    this.values = { ...valuesFor(claim, setting), T: 1, t: 1 };
    this.step = claim.parameters.find((parameter) => parameter.name === "step");
    this.tunes = Boolean(this.step) && setting.auto.has("step");
    const onStep = claim.conditions.filter((condition) => condition.symbols.includes("step"));
    this.stepFollowsHorizon = onStep.some((condition) => condition.symbols.includes("T"));
    for (const parameter of claim.parameters) {
      if (parameter !== this.step && setting.auto.has(parameter.name)) this.admit(parameter);
    }
    this.steps = this.step && this.interval(this.step);
    this.promise = this.search();
    this.made.clear(); // the search may have spent every term
    this.values.T = this.promise.T;
    if (this.stepFollowsHorizon && this.step) this.steps = this.interval(this.step);
    this.conditions = claim.conditions.map((c) => ({ ...c, met: this.value(c.holds) }));
    this.applies = this.conditions.every((condition) => condition.met);
    if (this.promise.found) Object.assign(this.promise, this.work(this.promise.T));
  }

  value(number, T = this.values.T) {
    if (!this.made.has(number)) this.made.set(number, instantiate(number, this.terms));
    this.values.T = T;
    return this.made.get(number)(this.values);
  }

  /** A claim about a single function is applied to the average, whose gradient costs n. */
  work(T) {
    const [gradients, epochs] = [this.claim.gradients, this.claim.epochs].map((number) =>
      number === null ? null : this.value(number, T),
    );
    const each = this.claim.single ? this.setting.values.n : 1;
    return { gradients: gradients === null ? null : gradients * each, epochs };
  }

  meets(conditions, T = this.values.T) {
    for (const condition of conditions) {
      const met = this.value(condition.holds, T);
      if (!met) return met;
    }
    return true;
  }

  /** The ends of a parameter's admissible values. If `empty`, they are its written limits. */
  interval(parameter) {
    const { name } = parameter;
    const waits = (c) => parameter !== this.step && this.tunes && c.symbols.includes("step");
    const own = this.claim.conditions.filter(
      (condition) => condition.symbols.includes(name) && !condition.loops && !waits(condition),
    );
    const kept = this.values[name];
    const admissible = (x) => ((this.values[name] = x), this.meets(own));
    const [lower, upper] = [parameter.lower, parameter.upper].map((ends) =>
      ends.map((end) => this.value(end)).filter((x) => x > 0 && x < HUGE),
    );
    const ends = [...lower, ...upper];
    const inside = [...lower.map((x) => x * (1 + 1e-9)), ...upper.map((x) => x * (1 - 1e-9))];
    const tried = [TINY, ...ends, ...inside, ...(parameter.implicit ? LADDER : []), HUGE];
    const good = tried.sort((a, b) => a - b).map(admissible);
    const end = (k, outward) =>
      parameter.implicit && tried[k + outward] && !ends.includes(tried[k])
        ? boundary(admissible, tried[k], tried[k + outward])
        : tried[k];
    const found = good.includes(true)
      ? { low: end(good.indexOf(true), -1), high: end(good.lastIndexOf(true), 1), empty: false }
      : { low: Math.max(TINY, ...lower), high: Math.min(HUGE, ...upper), empty: true };
    this.values[name] = kept;
    return found;
  }

  /** Moves a parameter to the nearest value that the claim admits. */
  admit(parameter) {
    const { low, high, empty } = this.interval(parameter);
    const value = this.values[parameter.name];
    if (empty || (value === 0 && low === TINY)) return;
    if (value < low) this.values[parameter.name] = parameter.whole ? Math.ceil(low) : low;
    if (value > high) this.values[parameter.name] = parameter.whole ? Math.floor(high) : high;
  }

  /** The bound at T with the best admissible step for that T, which is left in `values`. */
  tuned(bound, T, guess) {
    this.values.T = T;
    const { low, high, empty } = this.stepFollowsHorizon ? this.interval(this.step) : this.steps;
    const at = (step) => ((this.values.step = step), this.value(bound, T));
    if (empty) return at(high < HUGE ? high : this.setting.values.step);
    if (high < HUGE) {
      const [near, onLimit] = [at(Math.max(low, high * 0.999)), at(high)];
      if (onLimit === null || onLimit < near || onLimit === 0) return onLimit;
    }
    const top = Math.min(high, Math.max(low * 10, 1e12));
    // A bound with sums can afford few tries, so they stay near the step for a nearby horizon.
    const best =
      guess > low && guess < high
        ? minimise(at, Math.max(low, guess / 8), Math.min(high, guess * 8), 12)
        : minimise(at, Math.max(low, top * 1e-30), top, 48);
    const onLimit = high < HUGE ? at(high) : NaN;
    const inside = at(best);
    return inside !== null && atMost(height(onLimit), height(inside)) && high < HUGE
      ? at(high)
      : inside;
  }

  /** The first horizon that reaches ε, and is admissible if any is. */
  horizon(bound, strideFormula, tunes) {
    const stride = Math.max(1, this.value(strideFormula));
    const target = this.setting.values.eps;
    const isCostly = this.claim.loops && bound === this.claim.bound;
    const [steps, sliderStep] = [new Map(), this.values.step];
    const at = (k) => {
      if (!tunes) return this.value(bound, k * stride);
      const value = this.tuned(bound, k * stride, isCostly && k > 4 && this.values.step);
      if (value !== null) steps.set(k, this.values.step);
      return value;
    };
    let result = firstBelow(at, target, 0, LONGEST / stride);
    const onHorizon = this.claim.conditions.filter((c) => c.symbols.includes("T"));
    const admissible = (k) => {
      const value = at(k);
      return this.meets(onHorizon, k * stride) ? value : NaN;
    };
    if (result.found && result.least && Number.isNaN(admissible(result.k))) {
      const later = firstBelow(admissible, target, result.k, LONGEST / stride);
      if (later.found) result = later;
    }
    const adopt = (k) => tunes && (this.values.step = steps.get(k) ?? sliderStep);
    adopt(result.k);
    if (!result.found) {
      const k = this.nearestAdmissible(onHorizon, result.k, stride);
      if (k !== result.k) at((result.k = k));
      adopt(k);
    }
    return { ...result, T: result.k * stride };
  }

  /** With no horizon promised, the conditions are shown at one that they allow, if there is one. */
  nearestAdmissible(conditions, k, stride) {
    const fails = (j) => (this.meets(conditions, j * stride) ? 0 : 1);
    if (!fails(k)) return k;
    const first = firstBelow(fails, 0, 1, LONGEST / stride);
    return first.found ? first.k : 1;
  }

  search() {
    const { bound, stride, envelope, lower } = this.claim;
    if (lower) {
      if (this.tunes && this.steps.high < HUGE) this.values.step = this.steps.high;
      const onHorizon = this.claim.conditions.filter((c) => c.symbols.includes("T"));
      return { found: false, T: this.nearestAdmissible(onHorizon, 1, 1) };
    }
    if (!envelope) return this.horizon(bound, stride, this.tunes);
    // Tuning the step on a bound with sums is too slow, and its envelope has the same shape.
    const rough = this.horizon(envelope.bound, envelope.stride, this.tunes);
    const exact = this.horizon(bound, stride, false);
    if (exact.found && (exact.least || !rough.found || exact.T <= rough.T)) return exact;
    return rough.found ? { ...rough, least: false } : exact;
  }

  /** The bound at rising horizons. Where its sums grow too long, the envelope takes over. */
  *curve(horizons) {
    const { bound, envelope, conditions } = this.claim;
    this.made.clear();
    let isRough = false;
    for (let T of horizons) {
      let value = isRough ? null : this.value(bound, T);
      if (value === null) {
        if (!envelope) return;
        const stride = this.value(envelope.stride);
        T = Math.ceil(T / stride) * stride;
        [value, isRough] = [this.value(envelope.bound, T), true];
      }
      yield { T, value, isRough, admissible: this.meets(conditions, T), ...this.work(T) };
    }
  }

  /** The stored worst cases that were computed at just these values. */
  get worstCases() {
    const same = ([name, x]) => Math.abs(x - this.values[name]) <= 1e-8 * Math.abs(x);
    const found = this.claim.worstCases.find(({ values }) => Object.entries(values).every(same));
    return found ? found.points : [];
  }
}
