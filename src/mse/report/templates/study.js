"use strict";
// Draws the charts that mse/report/charts.py describes. Users' text only ever becomes text nodes.
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const unique = (values) => [...new Set(values)];
const state = { period: data.period, picked: data.picked, sort: null, rising: true };
const cellOf = new Map(data.cells.map((cell) => [cell.id, cell]));

function make(tag, attributes = {}, ...children) {
  const drawn = /^(svg|path|text|circle|line|title)$/.test(tag);
  const node = drawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) node[key] = value;
    else if (value !== null && value !== false) node.setAttribute(key, value);
  }
  node.append(...children);
  return node;
}

const figures = (cell) => (cell.statistics[state.stock] || {})[state.period] || {};
const percent = (value) => `${(100 * value).toFixed(1)}%`;
const plain = (value) => (Math.abs(value) >= 1000 ? Math.round(value).toLocaleString("en") : String(+value.toPrecision(3)));
const show = (value, column) => (value === null ? "" : column.share ? percent(value) : plain(value));
const overLimit = (name, value) => name === "risk3" && value > data.risk_limit;

function pen(procedure) {
  const at = state.picked.indexOf(procedure);
  return at < 0 ? null : { stroke: data.colours[at], "stroke-dasharray": data.dashes[at].join(" "), at };
}

function toggle(procedure) {
  const others = state.picked.filter((each) => each !== procedure);
  state.picked = others.length < state.picked.length ? others : [...others, procedure].slice(-data.colours.length);
  draw();
}

function drawTable() {
  const cells = data.cells.filter((cell) => cell.model === state.model && cell.statistics[state.stock]);
  const value = (cell, name) => (figures(cell)[name] || [null])[0];
  const columns = data.columns.filter((column) => cells.some((cell) => value(cell, column.name) !== null));
  if (state.sort) cells.sort((a, b) => (state.rising ? 1 : -1) * (value(a, state.sort) - value(b, state.sort)));
  const heading = (column) => {
    const sorted = state.sort === column.name && (state.rising ? "ascending" : "descending");
    const onclick = () => { state.rising = state.sort !== column.name || !state.rising; state.sort = column.name; drawTable(); };
    return make("th", { "aria-sort": sorted }, make("button", { onclick }, column.label));
  };
  const ranges = columns.map((column) => {
    const values = cells.map((cell) => value(cell, column.name)).filter((each) => each !== null);
    return [Math.min(...values), Math.max(...values)];
  });
  const entry = (cell, column, at) => {
    const [figure, error] = figures(cell)[column.name] || [null, null];
    const [low, high] = ranges[at];
    const merit = high > low && column.better && figure !== null ? (column.better > 0 ? figure - low : high - figure) / (high - low) : 0;
    return make("td", {
      class: overLimit(column.name, figure) && "over",
      style: `background:rgba(0,114,178,${0.28 * merit})`,
      title: error === null ? null : `\u00b1 ${show(error, column)}`,
    }, show(figure, column));
  };
  const row = (cell) => make("tr", {},
    make("td", { class: "text" }, make("label", {},
      make("input", { type: "checkbox", checked: state.picked.includes(cell.procedure), onchange: () => toggle(cell.procedure) }),
      " ", cell.procedure)),
    ...columns.map((column, at) => entry(cell, column, at)));
  byId("procedures").replaceChildren(
    make("thead", {}, make("tr", {}, make("th", { class: "text" }, "Procedure"), ...columns.map(heading))),
    make("tbody", {}, ...cells.map(row)));
}

function drawRobustness() {
  const models = unique(data.cells.map((cell) => cell.model));
  const procedures = unique(data.cells.map((cell) => cell.procedure));
  byId("robustness").hidden = models.length < 2;
  const found = new Map(data.cells.map((cell) => [JSON.stringify([cell.model, cell.procedure]), figures(cell)]));
  const entry = (model, procedure) => {
    const { risk3, catch_median } = found.get(JSON.stringify([model, procedure])) || {};
    if (!risk3) return make("td");
    const over = overLimit("risk3", risk3[0]);
    const style = over && `background:rgba(213,94,0,${0.08 + 0.3 * risk3[0]})`;
    return make("td", { class: over && "over", style }, `${percent(risk3[0])} \u00b7 ${plain(catch_median[0])}`);
  };
  const tall = models.length > procedures.length; // The longer list runs down the page.
  const [rows, columns] = tall ? [models, procedures] : [procedures, models];
  byId("robustness").querySelector("table").replaceChildren(
    make("thead", {}, make("tr", {}, make("th"), ...columns.map((name) => make("th", {}, name)))),
    make("tbody", {}, ...rows.map((name) => make("tr", {}, make("td", { class: "text" }, name),
      ...columns.map((other) => (tall ? entry(name, other) : entry(other, name)))))));
}

function scale(values, axis, from, to) {
  let low = values.reduce((a, b) => Math.min(a, b), axis.from_zero ? 0 : Infinity);
  let high = values.reduce((a, b) => Math.max(a, b), -Infinity);
  if (!(high > low)) high = low + 1;
  if (axis.kind !== "year") [low, high] = [axis.from_zero ? low : low - 0.05 * (high - low), high + 0.05 * (high - low)];
  const rough = (high - low) / 5, power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max([1, 2, 5, 10].find((each) => each * power >= rough) * power, axis.kind === "year" ? 1 : 0);
  const ticks = [];
  for (let at = Math.ceil(low / step); at * step <= high; at++) ticks.push(+(at * step).toPrecision(10));
  const text = (tick) => {
    if (axis.kind === "share") return `${+(100 * tick).toPrecision(6)}%`;
    const [size, suffix] = [[1e9, "bn"], [1e6, "M"], [1e4, "k"]].find(([each]) => high >= each) || [1, ""];
    return axis.kind === "year" || !tick ? String(tick) : +(tick / (suffix === "k" ? 1e3 : size)).toPrecision(6) + suffix;
  };
  return { at: (value) => +(from + ((to - from) * (value - low)) / (high - low)).toFixed(1), ticks, text };
}

function marker(at, x, y, size) {
  const corners = [16, 4, 3, 4, 3, 5][at], turn = [0, 0.5, 0, 0, 0.5, 0][at];
  const angles = [...Array(corners).keys()].map((corner) => (2 * Math.PI * (corner + turn)) / corners);
  return `M${angles.map((angle) => `${x + size * Math.sin(angle)},${y - size * Math.cos(angle)}`).join("L")}Z`;
}

function visible(layer) {
  if (layer.period && layer.period !== state.period) return false;
  if (layer.cell === null) return true;
  const own = pen(cellOf.get(layer.cell).procedure);
  if (layer.kind === "point") return true;
  return own && (layer.detail === "first" ? own.at === 0 : layer.detail !== "few" || state.picked.length <= 3);
}

function drawChart(chart) {
  const layers = chart.layers.filter(visible);
  if (!layers.some((layer) => layer.cell !== null)) return null;
  const [width, height, left, bottom] = [440, 270, 58, 40];
  const known = (values) => values.filter((value) => value !== null);
  const x = scale(known(layers.flatMap((layer) => layer.x)), chart.x, left, width - 14);
  const y = scale(known(layers.flatMap((layer) => [...layer.y, ...layer.upper])), chart.y, height - bottom, 10);
  const svg = make("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": chart.title });
  const rule = (x1, y1, x2, y2, stroke, dashes = null) => make("line", { x1, y1, x2, y2, stroke, "stroke-dasharray": dashes });
  const text = (at, up, anchor, words, more = {}) => make("text", { x: at, y: up, "text-anchor": anchor, ...more }, words);
  for (const tick of y.ticks) svg.append(rule(left, y.at(tick), width - 14, y.at(tick), "#e6e9ec"), text(left - 5, y.at(tick) + 4, "end", y.text(tick)));
  for (const tick of x.ticks) svg.append(text(x.at(tick), height - bottom + 15, "middle", x.text(tick)));
  svg.append(rule(left, height - bottom, width - 14, height - bottom, "#888"), text((left + width) / 2, height - 5, "middle", chart.x.label),
    text(-(height - bottom) / 2, 12, "middle", chart.y.label, { transform: "rotate(-90)" }));

  const trace = (xs, ys) => xs.map((each, at) => (ys[at] === null ? null : `${x.at(each)},${y.at(ys[at])}`)).filter(Boolean).join("L");
  const penOf = (layer) => (layer.cell === null ? null : pen(cellOf.get(layer.cell).procedure));
  const order = (layer) => ["band", "cloud", "thin", "line", "level", "point"].indexOf(layer.kind) + (penOf(layer) ? 0.5 : 0);
  let levels = 0;
  for (const layer of layers.sort((a, b) => order(a) - order(b))) {
    const { at = 0, ...own } = penOf(layer) || { stroke: layer.kind === "point" ? "#aab2b9" : "#555" };
    const path = (d, style, ...children) => d !== "M" && svg.append(make("path", { d, fill: "none", ...style }, ...children));
    if (layer.kind === "band") {
      path(`M${trace([...layer.x, ...[...layer.x].reverse()], [...layer.y, ...[...layer.upper].reverse()])}`, { fill: own.stroke, opacity: 0.15 });
    } else if (layer.kind === "line" || layer.kind === "thin") {
      path(`M${trace(layer.x, layer.y)}`, layer.kind === "line" ? { ...own, "stroke-width": 2.2 } : { stroke: own.stroke, "stroke-width": 0.7, opacity: 0.65 });
    } else if (layer.kind === "level") {
      const halo = { stroke: "#fff", "stroke-width": 3, "paint-order": "stroke" };
      if (layer.y.length) svg.append(rule(left, y.at(layer.y[0]), width - 14, y.at(layer.y[0]), "#333", "4 3"), text(left + 4 + 70 * levels++, y.at(layer.y[0]) - 4, "start", layer.label, halo));
      else {
        const place = x.at(layer.x[0]), before = place > left + 7 * layer.label.length;
        svg.append(rule(place, 10, place, height - bottom, "#333", "4 3"), text(place + (before ? -4 : 4), 20 + 14 * levels++, before ? "end" : "start", layer.label, halo));
      }
    } else {
      const { procedure } = cellOf.get(layer.cell), single = layer.kind === "point";
      const marks = layer.x.map((each, row) => marker(at, x.at(each), y.at(layer.y[row]), single ? (penOf(layer) ? 7 : 3.5) : 2.5));
      path(marks.join("") || "M", { fill: own.stroke, opacity: single ? 1 : 0.4, onclick: single ? () => toggle(procedure) : null }, make("title", {}, procedure));
    }
  }
  return make("figure", {}, make("h3", {}, chart.title), svg, make("figcaption", { class: "caption" }, chart.caption));
}

function draw() {
  for (const answer of document.querySelectorAll(".answer")) answer.hidden = answer.dataset.period !== state.period;
  byId("legend").replaceChildren(...state.picked.map((procedure) => {
    const { at, ...own } = pen(procedure);
    const key = make("svg", { width: 44, height: 14 }, make("path", { d: "M0,7H44", "stroke-width": 2.2, ...own }), make("path", { d: marker(at, 22, 7, 6), fill: own.stroke }));
    return make("span", {}, key, " ", procedure);
  }));
  drawTable();
  drawRobustness();
  const charts = data.charts.filter((chart) => chart.model === state.model && chart.stock === state.stock);
  byId("charts").replaceChildren(...unique(charts.map((chart) => chart.section)).flatMap((section) => {
    const drawn = charts.filter((chart) => chart.section === section).map(drawChart).filter(Boolean);
    return drawn.length ? [make("section", {}, make("h2", {}, section), make("div", { class: "charts" }, ...drawn))] : [];
  }));
}

function offer(key, options) {
  if (!options.some(([value]) => value === state[key])) state[key] = options[0][0];
  byId(key).replaceChildren(...options.map(([value, words]) => make("option", { value, selected: value === state[key] }, words)));
  byId(key).parentElement.hidden = options.length < 2;
  byId(key).onchange = () => { state[key] = byId(key).value; refresh(); };
}

function refresh() {
  const named = (names) => unique(names).map((name) => [name, name]);
  offer("period", data.periods);
  offer("model", named(data.cells.map((cell) => cell.model)));
  offer("stock", named(data.cells.filter((cell) => cell.model === state.model).flatMap((cell) => Object.keys(cell.statistics))));
  draw();
}

addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((each) => { each.open = true; }));
refresh();
