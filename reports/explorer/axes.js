// Scales and frames for the figures, drawn at their true size so that text stays legible.

class Scale {
  constructor(low, high, isLog) {
    Object.assign(this, { low, high, isLog });
    this.lift = isLog ? Math.log10 : (x) => x;
  }

  onto(start, end) {
    return Object.assign(this, { start, end });
  }

  at(x) {
    const share =
      (this.lift(x) - this.lift(this.low)) / (this.lift(this.high) - this.lift(this.low));
    return this.start + Math.max(-50, Math.min(50, share)) * (this.end - this.start);
  }

  valueAt(position) {
    const share = (position - this.start) / (this.end - this.start);
    const lifted = this.lift(this.low) + share * (this.lift(this.high) - this.lift(this.low));
    return this.isLog ? 10 ** lifted : lifted;
  }

  /** Each tick as [value, label], with about `room` pixels between them. */
  ticks(room) {
    const most = Math.max(2, Math.abs(this.end - this.start) / room);
    const [low, high] = [this.lift(this.low), this.lift(this.high)];
    if (this.isLog && high - low >= 2) {
      const powers = multiples(low, high, Math.ceil((high - low) / most));
      return powers.map((k) => [
        10 ** k,
        k === 0 || k === 1 ? `${10 ** k}` : `10${superscript(k)}`,
      ]);
    }
    if (this.isLog && high - low >= 0.8) {
      const round = multiples(low - 1, high, 1).flatMap((k) => [1, 2, 5].map((m) => m * 10 ** k));
      return round.filter((x) => x >= this.low && x <= this.high).map((x) => [x, number(x)]);
    }
    const least = (this.high - this.low) / most;
    const unit = 10 ** Math.floor(Math.log10(least));
    const gap = [1, 2, 5, 10].map((m) => m * unit).find((size) => size >= least);
    return multiples(this.low, this.high, gap).map((x) => [x, number(x)]);
  }
}

function multiples(low, high, gap) {
  const first = Math.ceil(low / gap - 1e-9);
  const length = Math.floor(high / gap + 1e-9) - first + 1;
  return Array.from({ length }, (_, k) => (first + k) * gap + 0);
}

/** Draws the axes into `holder`, and returns the clipped layer between them. */
function frame(holder, x, y, { across, up, description }) {
  const width = Math.max(holder.clientWidth, 240);
  const tall = Math.round(Math.min(360, Math.max(250, width * 0.62)));
  const [left, right, top, bottom] = [56, width - 16, 10, tall - 42];
  x.onto(left, right);
  y.onto(bottom, top);
  const box = { x: left, y: top, width: right - left, height: bottom - top };
  const layer = svg("g", { "clip-path": `url(#${holder.id}-clip)` });
  const label = (text, at) => svg("text", { "text-anchor": "middle", ...at }, text);
  const figure = svg(
    "svg",
    { viewBox: `0 0 ${width} ${tall}`, role: "img", "aria-label": description },
    svg("clipPath", { id: `${holder.id}-clip` }, svg("rect", box)),
    x
      .ticks(60)
      .map(([value, text]) => [
        svg("path", { class: "grid", d: `M${x.at(value)} ${top}V${bottom + 4}` }),
        label(text, { x: x.at(value), y: bottom + 18 }),
      ]),
    y
      .ticks(38)
      .map(([value, text]) => [
        svg("path", { class: "grid", d: `M${left - 4} ${y.at(value)}H${right}` }),
        label(text, { x: left - 7, y: y.at(value) + 4, "text-anchor": "end" }),
      ]),
    layer,
    svg("rect", { class: "border", ...box }),
    label(across, { x: (left + right) / 2, y: tall - 5 }),
    label(up, { transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)` }),
  );
  fill(holder, figure);
  return layer;
}

/** The values under the pointer, kept inside the axes. */
function pointed(event, holder, x, y) {
  const box = holder.getBoundingClientRect();
  const within = (scale, position) =>
    Math.min(scale.high, Math.max(scale.low, scale.valueAt(position)));
  return [within(x, event.clientX - box.left), within(y, event.clientY - box.top)];
}
