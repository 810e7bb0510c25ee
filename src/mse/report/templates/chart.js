// Lays out a chart of mse/report/chart.py as one SVG, at the width that there is, so text never shrinks.
const NARROWEST_PANEL = 210, GUTTER = 18, BOLD = { "font-weight": "bold" };
const moved = (x, y, ...children) => make("g", { transform: `translate(${+x.toFixed(1)},${+y.toFixed(1)})` }, ...children);
const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
const isNamed = (layer) => Boolean(layer.label) && layer.kind !== "level";

function colourBar({ label, low, high, colours }) {
  const rgb = colours.map((each) => [1, 3, 5].map((at) => parseInt(each.substr(at, 2), 16)));
  const shade = (_, step) => {
    const place = ((step + 0.5) / 40) * (rgb.length - 1), at = Math.floor(place);
    const mixed = rgb[at].map((each, channel) => Math.round(each + (rgb[at + 1][channel] - each) * (place - at)));
    return make("rect", { x: 5 * step, y: -6, width: 5.5, height: 12, fill: `rgb(${mixed})` });
  };
  const start = widthOf(label) + 12, scale = scaleOf({ kind: "number", names: [] }, "x", [low, high > low ? high : low + 1], 200);
  const ticks = scale.ticks.flatMap(([at, words]) => [make("path", { d: `M${at},3v6`, stroke: INK }), write([words], at, 20, "middle")]);
  return { nodes: [write([label], 0, 4, "start"), moved(start, 0, ...Array.from({ length: 40 }, shade), ...ticks)], width: start + 215, lines: 2 };
}

// The legend runs in rows, above the first panel that needs it.
function drawLegend(chart, layers, width) {
  const named = layers.filter(isNamed);
  const entry = (words, key) => {
    const start = key.length ? 33 : 0, lines = wrap(words, width - start);
    return { nodes: [...key, write(lines, start, 4, "start")], width: start + widest(lines), lines: lines.length };
  };
  const entries = unique(named.map((layer) => layer.label)).map((words) => entry(words, keyOf(named.filter((layer) => layer.label === words))));
  if (entries.length && chart.legend_title) entries.unshift(entry(`${chart.legend_title}:`, []));
  const scaled = layers.find((layer) => layer.scale?.label);
  if (scaled) entries.push(colourBar(scaled.scale));
  const node = make("g", { class: "legend" });
  let x = 0, y = 0, height = 0;
  for (const each of entries) {
    if (x && x + each.width > width) [x, y] = [0, height];
    node.append(moved(x, y + 10, ...each.nodes));
    x += each.width + 16;
    height = Math.max(height, y + LEADING * each.lines + 5);
  }
  return { node, height: height && height + 4 };
}

// What lies to a panel's left and right. A label or names that its neighbour has are not repeated.
function sidesOf(panel, neighbour, panels, height, room) {
  const { names, label } = panel.y, repeated = names.length && neighbour && same(neighbour.y, panel.y);
  const wrapped = names.map((words) => wrap(words, Math.min(0.4 * room, 260)));
  const length = Math.max(height, names.length * (LEADING * most(wrapped.map((lines) => lines.length)) + 4));
  const y = scaleOf(panel.y, "y", endsOf(panel, "y", panels), length);
  const ticks = repeated ? [] : y.ticks.map(([at, words], row) => [at, wrapped[row] || [words]]);
  const heading = neighbour?.y.label === label ? [] : wrap(label, length + 20);
  const left = widest(ticks.flatMap(([, lines]) => lines)) + 8 + (heading.length && LEADING * heading.length + 5);
  const beside = labelsBeside(panel.layers, y);
  return { panel, y, ticks, heading, left, beside, right: Math.max(beside.width + 4, GUTTER) };
}

// Categories and the texts of tiles need room. If there is too little, the chart scrolls.
function leastWidth(panel) {
  const words = panel.x.names.flatMap((each) => each.split(/\s+/));
  const tiles = panel.layers.filter((layer) => layer.kind === "boxes" && layer.texts.length);
  const count = panel.x.names.length || most(tiles.map((layer) => unique(layer.x).length));
  return count * (Math.min(most([...words, ...tiles.flatMap((layer) => layer.texts)].map((each) => widthOf(each, true))), 140) + 8);
}

function drawPanel({ panel, y, ticks, heading, beside }, below, panels, left, width) {
  const height = y.length, { names, label } = panel.x, bare = panel.x.kind === "bare";
  const ends = bare ? [-1, 1].map((side) => (side * width * (panel.y.high - panel.y.low)) / (2 * height)) : endsOf(panel, "x", panels);
  const x = scaleOf(panel.x, "x", ends, width);
  const rule = (d, stroke) => make("path", { d, stroke, fill: "none" });
  const places = (axis, scale) => scale.ticks.map(([at], place) => (axis.names.length ? scale.at(place - 0.5) : at)); // Between categories.
  const grid = (axis, scale, line) => (panel.tiled ? [] : [rule(places(axis, scale).map(line).join(""), "#e9ecef")]);
  const nodes = [...grid(panel.y, y, (at) => `M0,${at}H${width}`), ...grid(panel.x, x, (at) => `M${at},0V${height}`)];
  if (!panel.tiled && !bare) nodes.push(rule(`M0,0V${height}H${width}`, "#888"));
  for (const [at, lines] of ticks) nodes.push(write(lines, -7, at + 4 - (LEADING * (lines.length - 1)) / 2, "end"));
  nodes.push(write(heading, -height / 2, 11 - left, "middle", { transform: "rotate(-90)" }));

  const across = x.ticks.map(([at, words]) => [at, names.length ? wrap(words, width / names.length - 4) : [words]]);
  const depth = LEADING * most(across.map(([, lines]) => lines.length)) + 6, onTop = panel.tiled && names.length > 0 && !label;
  const inside = (at, [words = ""]) => Math.min(at, width + GUTTER - widthOf(words) / 2);
  for (const [at, lines] of across) nodes.push(write(lines, inside(at, lines), onTop ? 8 - LEADING * lines.length : height + 17, "middle"));
  const footing = below?.x.label === label ? [] : wrap(label, width), above = labelsAbove(panel.layers, x);
  const [over, under] = onTop ? [depth, 0] : [above.height, depth];
  nodes.push(write(footing, width / 2, height + under + 14, "middle"));
  nodes.push(...drawLayers(panel.layers, x, y), ...above.nodes, moved(width, 0, ...beside.nodes));
  return { nodes, over, title: wrap(panel.title, width + GUTTER - 4, true), depth: height + under + (footing.length && LEADING * footing.length + 4) + 10 };
}

// A panel with its layers' defaults, and with names as the reader sees them.
function filledIn(panel) {
  const axis = (own) => ({ ...own, names: own.names.map(shown) });
  const layers = panel.layers.map((layer) => ({ ...PLAIN_LAYER, ...layer }))
    .map((layer) => ({ ...layer, label: shown(layer.label), texts: layer.texts.map(shown) }));
  return { ...panel, title: shown(panel.title), x: axis(panel.x), y: axis(panel.y), layers };
}

// A `title` is written above the chart, for one that leaves the page.
function drawChart(chart, room, { legend = true, title = "" } = {}) {
  const panels = chart.panels.map(filledIn), needed = most(panels.map(leastWidth));
  room = Math.max(Math.min(room, chart.width), 200);
  let columns = chart.columns;
  // The rows of a grid may have a meaning, so they are only split evenly.
  while (columns > 1 && (room / columns < Math.max(NARROWEST_PANEL, needed + 50) || chart.columns % columns)) columns--;
  const height = (panel) => (panel.y.names.length || columns > 1 ? chart.height : Math.min(chart.height, (chart.height > 400 ? 1 : 0.7) * room));
  const sides = panels.map((panel, at) => sidesOf(panel, at % columns ? panels[at - 1] : null, panels, height(panel), room));
  const [lefts, rights] = ["left", "right"].map((side) => Array.from({ length: columns }, (_, column) => most(sides.filter((_, at) => at % columns === column).map((each) => each[side]))));
  const margins = [...lefts, ...rights].reduce((sum, each) => sum + each, 0);
  const inner = Math.floor(Math.max((room - margins) / columns, 90, needed)), width = Math.ceil(margins + columns * inner);
  const startOf = (column) => lefts.slice(0, column).reduce((sum, each, at) => sum + each + inner + rights[at], 0);

  const heading = title.split("\n").flatMap((line) => wrap(line, width, true)), svg = make("svg", { "font-family": FONT, "font-size": 12, role: "img" }, write(heading, 0, 12, "start", BOLD));
  let top = heading.length && LEADING * heading.length + 8;
  const keyed = legend ? panels.findIndex((panel) => panel.layers.some((layer) => isNamed(layer) || layer.scale?.label)) : -1;
  for (let first = 0; first < panels.length; first += columns) {
    if (keyed >= first && keyed < first + columns) {
      const indent = width > room ? 0 : startOf(keyed - first);
      const key = drawLegend(chart, panels.flatMap((panel) => panel.layers), Math.min(width, room) - indent);
      svg.append(moved(indent, top, key.node));
      top += key.height;
    }
    const row = sides.slice(first, first + columns).map((side, column) => drawPanel(side, panels[first + column + columns], panels, lefts[column], inner));
    const over = most(row.map((each) => each.over));
    top += over + LEADING * most(row.map((each) => each.title.length)) + 9;
    row.forEach(({ nodes, title: lines }, column) => {
      const named = write(lines, 0, 3 - over - LEADING * lines.length, "start", { ...BOLD, class: "title" });
      svg.append(moved(startOf(column) + lefts[column], top, named, ...nodes));
    });
    top += most(row.map((each) => each.depth));
  }
  for (const [key, value] of Object.entries({ width, height: Math.ceil(top), viewBox: `0 0 ${width} ${Math.ceil(top)}` })) svg.setAttribute(key, value);
  return svg;
}
