// Labels that keep clear of a panel's marks, and of each other. `Clutter` holds the cost of covering each place.
class Clutter {
  static CELL = 3;
  static LINE = 20;
  static LEVEL = 200;
  static POINT = 5000;
  static LABEL = 6000;

  constructor(width, height) {
    Object.assign(this, { width, height, columns: Math.ceil(width / Clutter.CELL) + 1 });
    this.cells = new Float32Array(this.columns * (Math.ceil(height / Clutter.CELL) + 1));
  }

  each(left, top, right, bottom, visit) {
    if (!(right >= 0 && left <= this.width && bottom >= 0 && top <= this.height)) return;
    const cell = (value, length) => Math.floor(clamp(value, 0, length) / Clutter.CELL);
    for (let row = cell(top, this.height); row <= cell(bottom, this.height); row++) {
      for (let column = cell(left, this.width); column <= cell(right, this.width); column++) visit(row * this.columns + column);
    }
  }

  fill(left, top, right, bottom, weight) {
    this.each(left, top, right, bottom, (at) => { this.cells[at] = Math.max(this.cells[at], weight); });
  }

  stroke([x, y], [x2, y2], weight) {
    const steps = Math.min(Math.ceil(Math.hypot(x2 - x, y2 - y) / 2), 2000) || 1;
    for (let step = 0; step <= steps; step++) {
      const across = x + ((x2 - x) * step) / steps, down = y + ((y2 - y) * step) / steps;
      this.fill(across, down, across, down, weight);
    }
  }

  // What a leader would cross. It may pass over a line more readily than a label may.
  crossed([x, y], [x2, y2], from) {
    const length = Math.hypot(x2 - x, y2 - y);
    let cost = 0;
    for (let out = from; out < length - 2; out += Clutter.CELL) {
      const across = x + ((x2 - x) * out) / length, down = y + ((y2 - y) * out) / length;
      this.each(across, down, across, down, (at) => { cost += { [Clutter.POINT]: 15, [Clutter.LABEL]: 60 }[this.cells[at]] ?? this.cells[at] / 10; });
    }
    return cost;
  }

  // The clearest of some boxes, or nothing if each would cost `limit` or more. Of equals, the first is taken.
  claim(boxes, limit) {
    let best = { cost: limit };
    for (const box of boxes) {
      const { x, y, width, height } = box;
      if (box.cost >= best.cost || x < 2 || x + width > this.width + 6 || y < 0 || y + height > this.height) continue;
      let { cost } = box;
      this.each(x - 1, y - 1, x + width + 1, y + height + 1, (at) => { cost += this.cells[at]; });
      if (cost < best.cost) best = { ...box, cost };
    }
    if (!best.width) return null;
    this.fill(best.x - 2, best.y, best.x + best.width + 2, best.y + best.height, Clutter.LABEL);
    return best;
  }
}

const HALO = { stroke: "#fff", "stroke-width": 3, "stroke-linejoin": "round", "paint-order": "stroke", class: "label" };
const widest = (lines) => most(lines.map((each) => widthOf(each)));
const TIE = 8;

// The middles of things of these sizes, in order, as near to the wanted ones as they can be between two ends.
function spread(wanted, sizes, low, high) {
  let total = 0;
  const offsets = sizes.map((size) => (total += size) - size / 2), groups = [];
  wanted.forEach((place, at) => {
    let group = { sum: place - offsets[at], count: 1 };
    while (groups.length && groups.at(-1).sum / groups.at(-1).count > group.sum / group.count) {
      const last = groups.pop();
      group = { sum: last.sum + group.sum, count: last.count + group.count };
    }
    groups.push(group);
  });
  const starts = groups.flatMap(({ sum, count }) => Array(count).fill(Math.max(Math.min(sum / count, high - total), low)));
  return starts.map((start, at) => start + offsets[at]);
}

// The named levels of an axis, in order. An arrow points to one that lies beyond the axis.
function namedLevels(layers, name, scale) {
  return layers.filter((layer) => layer.kind === "level" && layer.label && layer[name].length).map(({ label, colour, [name]: [value] }) => {
    const at = scale.at(value), off = !(at >= -0.5 && at <= scale.length + 0.5);
    const arrow = off ? `\u00a0${(name === "x" ? "\u2190\u2192" : "\u2191\u2193")[+(at > 0)]}` : "";
    return { words: label + arrow, colour, off, at: clamp(at || 0, 0, scale.length) };
  }).sort((a, b) => a.at - b.at);
}

const tie = ({ off, colour }, from, to) => (off ? [] : [make("path", { d: `M${from}L${to}`, stroke: colour, "stroke-width": 1 })]);

// Levels are named in the margin, where no curve can be. These are to the right of a panel, from x = 0.
function labelsBeside(layers, y) {
  const levels = namedLevels(layers, "y", y);
  const room = clamp(widest(levels.flatMap(({ words }) => words.split(" "))), 56, 100);
  const texts = levels.map(({ words }) => wrap(words, room));
  const middles = spread(levels.map(({ at }) => at), texts.map((lines) => LEADING * lines.length + 1), -7, y.length + 4);
  const nodes = levels.flatMap((level, at) => [
    write(texts[at], TIE + 2, middles[at] + 4 - (LEADING * (texts[at].length - 1)) / 2, "start", { class: "label" }),
    ...tie(level, [0, level.at], [TIE, middles[at]]),
  ]);
  return { nodes, width: levels.length && TIE + 2 + widest(texts.flat()) };
}

function labelsAbove(layers, x) {
  const levels = namedLevels(layers, "x", x), sizeOf = (lines) => widest(lines) + 8;
  const fit = levels.reduce((sum, { words }) => sum + sizeOf([words]), 0) <= x.length + 20;
  const texts = levels.map(({ words }) => (fit ? [words] : wrap(words, (x.length + 20) / levels.length - 8)));
  const middles = spread(levels.map(({ at }) => at), texts.map(sizeOf), -6, x.length + 14);
  const nodes = levels.flatMap((level, at) => [
    write(texts[at], middles[at], -TIE - 2 - LEADING * (texts[at].length - 1), "middle", { class: "label" }),
    ...tie(level, [level.at, 0], [middles[at], 1 - TIE]),
  ]);
  return { nodes, height: levels.length && LEADING * most(texts.map((lines) => lines.length)) + 4 };
}

// A point's label stands by it, or further off on a leader, as it must if it could be taken for a neighbour's.
// It takes more lines if that keeps it clear, and is left out if others fill every place.
function pointLabel({ text, across: x, down: y, radius, colour, hinted }, others, clutter) {
  const crowded = others.some(({ across, down }) => Math.hypot(across - x, down - y) < 18);
  const longest = Math.max(0.75 * clutter.width, 130), narrowest = widest(text.split(" "));
  const shapes = [1, 0.62, 0.42].map((share) => wrap(text, Math.min(Math.max(share * widthOf(text), narrowest), longest)))
    .filter((lines, at) => !at || lines.length <= 3);
  const turns = [0, 14, 2, 8, 10, 6, 12, 4, 15, 1, 9, 7, 13, 3, 11, 5]; // Sixteenths of a circle, from the right.
  const boxes = [4, 9, 16, 26, 40, 58, 80, 110, 150].slice(2 * crowded).flatMap((gap) => turns.flatMap((turn) => {
    const right = Math.cos((Math.PI * turn) / 8), down = Math.sin((Math.PI * turn) / 8), edge = Math.max(Math.abs(right), Math.abs(down));
    const reach = radius / edge + gap, end = [x + right * reach, y + down * reach].map((each) => +each.toFixed(1));
    const cost = gap / 3 + clutter.crossed([x, y], end, (radius + Clutter.CELL) / edge + 1);
    return shapes.map((lines) => {
      const width = widest(lines), height = LEADING * lines.length - 2;
      const corner = { x: end[0] + ((right / edge - 1) * width) / 2, y: end[1] + ((down / edge - 1) * height) / 2 };
      const touches = others.some((other) => Math.abs(other.across - corner.x - width / 2) < width / 2 + other.radius + 8
        && Math.abs(other.down - corner.y - height / 2) < height / 2 + other.radius + 6);
      return { ...corner, width, height, lines, cost: cost + 8 * (lines.length - 1) + 12 * touches, leader: gap > 9 && [[x + right * radius, y + down * radius], end] };
    });
  }));
  // One of a crowd is better unnamed than named across a line, and so is one that the page's legend names.
  const minor = others.length > 12 && (radius < 4 || hinted);
  const best = clutter.claim(boxes, minor ? 4 * Clutter.LINE : Clutter.POINT);
  if (!best) return [];
  if (best.leader) clutter.stroke(...best.leader, Clutter.LINE);
  const leader = best.leader ? [make("path", { d: `M${best.leader.join("L")}`, stroke: colour, "stroke-width": 0.9 })] : [];
  return [...leader, write(best.lines, best.x, best.y + 10, "start", HALO)];
}
