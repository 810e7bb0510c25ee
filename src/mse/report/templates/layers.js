// The six kinds of layer of mse/report/chart.py. Each returns its elements, and notes the room that they take.
function markerPath(marker, x, y, radius) {
  const r = +radius.toFixed(2), place = (across, down) => `${+(x + across).toFixed(1)},${+(y + down).toFixed(1)}`;
  if (marker === "cross") return `M${place(-r, -r)}l${2 * r},${2 * r}M${place(-r, r)}l${2 * r},${-2 * r}`;
  const [corners, turn] = { square: [4, 0.5], triangle: [3, 0], diamond: [4, 0], down: [3, 0.5], pentagon: [5, 0] }[marker] || [];
  if (!corners) return `M${place(-r, 0)}a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`;
  const angles = [...Array(corners).keys()].map((corner) => (2 * Math.PI * (corner + turn)) / corners);
  return `M${angles.map((angle) => place(1.3 * r * Math.sin(angle), -1.3 * r * Math.cos(angle))).join("L")}Z`;
}

const strokeOf = (layer, width = layer.width) => ({
  fill: "none", stroke: layer.colour, "stroke-width": width, "stroke-linejoin": "round",
  "stroke-dasharray": (layer.dashes || []).map((each) => 1.3 * each).join(" ") || null,
});
const paintOf = (layer, colour) => (layer.hollow || layer.marker === "cross" ? { fill: "none", stroke: colour, "stroke-width": 1.4 } : { fill: colour });

// The stretches of rows in which no place is missing.
function stretches(rows) {
  const found = [[]];
  for (const row of rows) {
    if (row.some(Number.isNaN)) found.push([]);
    else found.at(-1).push(row);
  }
  return found.filter((each) => each.length);
}

const LAYERS = {
  band(layer, x, y, clutter) {
    const parts = stretches(layer.x.map((each, at) => [x.at(each), y.at(layer.y[at]), y.at(layer.y2[at])]));
    for (const rows of parts) rows.slice(1).forEach(([right, low, high], at) => clutter.fill(rows[at][0], high, right, low, layer.opacity / 20));
    const outline = (rows) => (rows.length === 1 ? `M${rows[0][0] - 3},${rows[0][1]}h6V${rows[0][2]}h-6Z`
      : `M${[...rows.map(([at, low]) => [at, low]), ...rows.map(([at, , high]) => [at, high]).reverse()].join("L")}Z`);
    return [make("path", { d: parts.map(outline).join(""), fill: layer.colour })];
  },

  line(layer, x, y, clutter) {
    const parts = stretches(layer.x.map((each, at) => [x.at(each), y.at(layer.y[at])]));
    for (const rows of parts) rows.slice(1).forEach((row, at) => clutter.stroke(rows[at], row, Clutter.LINE));
    const d = parts.map((rows) => `M${rows.join("L")}${rows.length === 1 ? "m-2,0h4" : ""}`).join("");
    return [make("path", { d, ...strokeOf(layer) })];
  },

  level(layer, x, y, clutter) {
    const [start, end] = layer.x.length ? [0, y.length].map((each) => [x.at(layer.x[0]), each]) : [0, x.length].map((each) => [each, y.at(layer.y[0])]);
    if (start.some(Number.isNaN)) return [];
    clutter.stroke(start, end, layer.label ? Clutter.LEVEL : Clutter.LINE);
    return [make("path", { d: `M${start}L${end}`, ...strokeOf(layer, 1.1) })];
  },

  points(layer, x, y, clutter) {
    const marks = placesOf(layer, x, y).map(({ at, across, down, radius }) => {
      clutter.fill(across - radius, down - radius, across + radius, down + radius, 5 * layer.opacity);
      return [markerPath(layer.marker, across, down, radius), layer.fills[at] || layer.colour];
    });
    if (layer.fills.length) return marks.map(([d, colour]) => make("path", { d, ...paintOf(layer, colour) }));
    // Markers darken each other only if they are in different paths, but many paths are slow.
    const paths = Array(Math.min(marks.length, layer.opacity < 1 ? 200 : 1)).fill("");
    marks.forEach(([d], at) => { paths[at % paths.length] += d; });
    return paths.map((d) => make("path", { d, ...paintOf(layer, layer.colour) }));
  },

  words(layer, x, y) {
    return layer.texts.map((text, at) => {
      const across = x.at(layer.x[at]), side = Math.abs(layer.x[at]) < 0.1 ? 0 : Math.sign(layer.x[at]);
      const room = side ? Math.min(across, x.length - across) + 6 : x.length, lines = text.split("\n").flatMap((each) => wrap(each, room));
      const above = side ? 0.5 + 0.4 * layer.y[at] : +(layer.y[at] > 0); // The share of its depth.
      return write(lines, across, y.at(layer.y[at]) + 11 - above * LEADING * lines.length, ["end", "middle", "start"][side + 1]);
    });
  },

  boxes(layer, x, y, clutter) {
    const sides = (scale, starts, ends, at) => (starts.length ? [scale.at(starts[at]), scale.at(ends[at])].sort((a, b) => a - b) : [0, scale.length]);
    return (layer.x.length ? layer.x : layer.y).flatMap((_, at) => {
      const [left, right] = sides(x, layer.x, layer.x2, at), [top, bottom] = sides(y, layer.y, layer.y2, at);
      if (Number.isNaN(left + right + top + bottom)) return [];
      clutter.fill(left, top, right, bottom, layer.opacity ** 3);
      const fill = layer.fills[at] || layer.colour, edge = layer.scale ? { stroke: "#fff", "stroke-width": 0.6 } : {};
      const box = make("path", { d: `M${left},${top}H${right}V${bottom}H${left}Z`, fill, ...edge });
      if (!layer.texts[at]) return [box];
      const light = [0.3, 0.59, 0.11].reduce((sum, weight, channel) => sum + weight * parseInt(fill.substr(1 + 2 * channel, 2), 16), 0);
      const style = { fill: light < 128 ? "#fff" : "#111", "font-weight": layer.bold[at] ? "bold" : null };
      return [box, write([layer.texts[at]], (left + right) / 2, (top + bottom) / 2 + 4, "middle", style)];
    });
  },
};

// The markers that lie within the panel. Bubbles and large markers shrink with a narrow one.
function placesOf(layer, x, y) {
  const shrinkage = clamp(x.length / 600, 0.55, 1);
  const radius = (at) => (Array.isArray(layer.size) ? layer.size[at] * shrinkage : layer.size * (layer.size > 6 ? shrinkage : 1));
  return layer.x.map((each, at) => ({ at, across: x.at(each), down: y.at(layer.y[at]), radius: radius(at) }))
    .filter(({ across, down }) => across >= -0.5 && across <= x.length + 0.5 && down >= -0.5 && down <= y.length + 0.5);
}

let clips = 0;

// All of a panel's layers, and the labels of its points. Markers are not clipped, so that one on an axis stays whole.
function drawLayers(layers, x, y) {
  const clutter = new Clutter(x.length, y.length), id = `clip${clips++}`;
  const drawn = [make("clipPath", { id }, make("rect", { x: 0, y: -1.5, width: x.length, height: y.length + 3 }))];
  for (const layer of [...layers].sort((a, b) => (b.kind === "band") - (a.kind === "band"))) {
    for (const kind of layer.kind === "line" && layer.marker ? ["line", "points"] : [layer.kind]) {
      const seen = layer.opacity < 1 ? { "fill-opacity": layer.opacity, "stroke-opacity": layer.opacity } : {};
      const group = make("g", { class: kind, "clip-path": !["points", "words"].includes(kind) && `url(#${id})`, onclick: layer.onclick, cursor: layer.onclick && "pointer", ...seen });
      for (const each of LAYERS[kind](layer, x, y, clutter)) group.append(each);
      if (layer.hint || layer.label) group.append(make("title", {}, layer.hint || layer.label));
      drawn.push(group);
    }
  }
  const points = layers.filter((layer) => layer.kind === "points" && (layer.texts.length || layer.hint))
    .flatMap((layer) => placesOf(layer, x, y).map((place) => ({ ...place, text: layer.texts[place.at], colour: layer.colour, hinted: layer.hint })));
  for (const { across, down, radius } of points) clutter.fill(across - radius, down - radius, across + radius, down + radius, Clutter.POINT);
  // Large points have the first choice of places, and then the highest, so that leaders seldom cross.
  for (const point of points.filter((each) => each.text).sort((a, b) => b.radius - a.radius || a.down - b.down)) {
    drawn.push(...pointLabel(point, points.filter((other) => other !== point), clutter));
  }
  return drawn;
}

// What stands for some layers in a legend, 28 pixels wide and centred on y = 0.
function keyOf(layers) {
  const kinds = new Map(layers.map((layer) => [layer.kind, layer]));
  return [...kinds.values()].flatMap((layer) => {
    const radius = Array.isArray(layer.size) ? 4 : clamp(layer.size, 2, 6);
    const marker = make("path", { d: markerPath(layer.marker, 14, 0, radius), ...paintOf(layer, layer.fills[0] || layer.colour) });
    if (layer.kind === "points") return [marker];
    if (layer.kind === "line") return [make("path", { d: "M0,0h28", ...strokeOf(layer) }), ...(layer.marker ? [marker] : [])];
    return [make("rect", { x: 2, y: -6, width: 24, height: 12, fill: layer.colour, opacity: layer.opacity })];
  });
}
