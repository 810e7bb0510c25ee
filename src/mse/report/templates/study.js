"use strict";
// A study's tables, and the layers of mse/report/charts.py that the reader's choices call for.
const MOST_LABELS = 12;
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const state = { period: data.period, picked: data.picked, sort: null, rising: true };
const cellOf = new Map(data.cells.map((cell) => [cell.id, cell]));

function ranked() {
  const places = new Map(data.rankings[state.period].map((procedure, at) => [procedure, at]));
  const place = (cell) => places.get(cell.procedure) ?? places.size;
  return [...data.cells].sort((a, b) => place(a) - place(b));
}

const figures = (cell) => (cell.statistics[state.stock] || {})[state.period] || {};
const percent = (value) => `${(100 * value).toFixed(1)}%`;
const plain = (value) => (Math.abs(value) >= 1000 ? Math.round(value).toLocaleString("en") : String(+value.toPrecision(3)));
const show = (value, column) => (value === null ? "" : column.share ? percent(value) : plain(value));
const fishes = (cell) => !data.yardsticks.includes(cell.procedure);
const overLimit = (name, value) => ["risk3", "area_risk3"].includes(name) && value > data.risk_limit;

function pen(procedure) {
  const at = state.picked.indexOf(procedure);
  return at < 0 ? null : { at, colour: data.colours[at], dashes: data.dashes[at], marker: data.markers[at] };
}

function toggle(procedure) {
  const others = state.picked.filter((each) => each !== procedure);
  state.picked = others.length < state.picked.length ? others : [...others, procedure].slice(-data.colours.length);
  draw();
}

// What a saved table needs to say of the reader's choices.
function setContext(table, more = {}) {
  table.closest("[data-table]").dataset.context = JSON.stringify({ Stock: state.stock, ...more, Period: new Map(data.periods).get(state.period) });
}

// The columns that tell these cells apart, unless the study chose its own. The caption names the others.
function columnsOf(cells, value) {
  const known = data.columns.filter(({ name }) => cells.some((cell) => value(cell, name) !== null));
  const spare = data.chosen_columns ? [] : known.filter(({ name }) => !["risk3", "catch_median"].includes(name));
  const zero = spare.filter(({ name }) => cells.every((cell) => value(cell, name) === 0));
  const landed = spare.filter((column) => column.name === "landings_median" && !zero.includes(column)
    && cells.every((cell) => value(cell, column.name) >= 0.999 * value(cell, "catch_median")));
  const columns = known.filter((column) => ![...zero, ...landed].includes(column));
  const dashed = columns.some(({ name }) => name in data.if_never_below && cells.some((cell) => value(cell, name) === null));
  byId("quilt-note").textContent = [
    dashed && "A dash means that no replicate starts the period below Blim.",
    landed.length && "All the catch is landed.",
    zero.length && `These are zero for every procedure, and left out: ${zero.map(({ label }) => label).join(", ")}.`,
  ].filter(Boolean).join(" ");
  return columns;
}

function drawTable() {
  const cells = ranked().filter((cell) => cell.model === state.model && cell.statistics[state.stock]);
  const value = (cell, name) => (figures(cell)[name] || [null])[0];
  const worth = (cell, name) => value(cell, name) ?? (figures(cell).risk3 && data.if_never_below[name]) ?? null;
  const columns = columnsOf(cells, value);
  if (state.sort) cells.sort((a, b) => (state.rising ? 1 : -1) * (worth(a, state.sort) - worth(b, state.sort)));
  const heading = (column) => {
    const sorted = state.sort === column.name && (state.rising ? "ascending" : "descending");
    const onclick = () => { state.rising = state.sort !== column.name || !state.rising; state.sort = column.name; drawTable(); };
    return make("th", { "aria-sort": sorted }, make("button", { onclick }, column.label));
  };
  const ranges = columns.map((column) => {
    const values = cells.filter(fishes).map((cell) => worth(cell, column.name)).filter((each) => each !== null);
    return [Math.min(...values), Math.max(...values)];
  });
  const entry = (cell, column, at) => {
    const [figure, error] = figures(cell)[column.name] || [null, null];
    const [low, high] = ranges[at], own = worth(cell, column.name);
    const merit = fishes(cell) && high > low && column.better && own !== null ? (column.better > 0 ? own - low : high - own) / (high - low) : 0;
    return make("td", {
      class: overLimit(column.name, figure) && "over",
      style: `background:rgba(0,114,178,${0.28 * merit})`,
      "data-value": figure ?? "",
      title: error === null ? null : `\u00b1 ${show(error, column)}`,
    }, figure === null && own !== null ? "\u2013" : show(figure, column));
  };
  const row = (cell) => make("tr", {},
    make("td", { class: "text" }, make("label", {},
      make("input", { type: "checkbox", checked: state.picked.includes(cell.procedure), onchange: () => toggle(cell.procedure) }),
      shown(cell.procedure))),
    ...columns.map((column, at) => entry(cell, column, at)));
  setContext(byId("procedures"), { "Operating model": shown(state.model) });
  // Two lines hold the longest name, on a screen that has the room.
  byId("procedures").style.setProperty("--names", `${most(cells.map((cell) => widthOf(shown(cell.procedure)))) * 0.7 + 40}px`);
  byId("procedures").replaceChildren(
    make("thead", {}, make("tr", {}, make("th", { class: "text" }, "Procedure"), ...columns.map(heading))),
    make("tbody", {}, ...cells.map(row)));
}

function drawRobustness() {
  const models = unique(data.cells.map((cell) => cell.model));
  const procedures = unique(ranked().map((cell) => cell.procedure));
  byId("robustness").hidden = models.length < 2;
  setContext(byId("robustness"));
  const found = new Map(data.cells.map((cell) => [JSON.stringify([cell.model, cell.procedure]), figures(cell)]));
  const entry = (model, procedure) => {
    const { risk3, catch_median } = found.get(JSON.stringify([model, procedure])) || {};
    if (!risk3) return make("td");
    const over = overLimit("risk3", risk3[0]);
    const style = over && `background:rgba(213,94,0,${0.08 + 0.3 * risk3[0]})`;
    return make("td", { class: over && "over", style }, `${percent(risk3[0])} (${show(catch_median[0], {})})`);
  };
  const tall = models.length > procedures.length; // The longer list runs down the page.
  const [rows, columns] = tall ? [models, procedures] : [procedures, models];
  byId("robustness").querySelector("table").replaceChildren(
    make("thead", {}, make("tr", {}, make("th", { class: "text" }, tall ? "Operating model" : "Procedure"), ...columns.map((name) => make("th", {}, shown(name))))),
    make("tbody", {}, ...rows.map((name) => make("tr", {}, make("td", { class: "text" }, shown(name)),
      ...columns.map((other) => (tall ? entry(name, other) : entry(other, name)))))));
}

// A layer as it is drawn under the reader's choices; nothing if it is not.
function chosen(layer, labelled) {
  if (layer.period && layer.period !== state.period) return [];
  if (layer.cell === undefined) return [layer];
  const { procedure } = cellOf.get(layer.cell), own = pen(procedure);
  if (layer.shown === "always") {
    const point = { ...layer, hint: shown(procedure), onclick: () => toggle(procedure), texts: own || labelled ? [procedure] : [] };
    return [own ? { ...point, ...own, label: procedure } : { ...point, colour: "#9aa3ab", size: 3.5 }];
  }
  if (!own || (layer.shown === "first" && own.at > 0) || (layer.shown === "few" && state.picked.length > 3)) return [];
  if (layer.kind === "level") return [layer];
  if (layer.shown === "picked") return [{ ...layer, colour: own.colour, dashes: own.dashes, label: procedure }];
  return [{ ...layer, colour: own.colour, marker: layer.kind === "points" ? own.marker : null }];
}

// A chart under its title, with its caption and its buttons.
function figureWith(about, chart, byPeriod, legend) {
  const scope = [about.stock, about.model && shown(about.model), byPeriod && new Map(data.periods).get(state.period)].filter(Boolean);
  const [holder, buttons] = chartHolder(chart, about.name, `${about.title}: ${unique(scope).join("; ")}`, legend);
  return make("figure", { "data-name": about.name }, make("h3", {}, about.title), holder, make("figcaption", { class: "caption" }, about.caption), buttons);
}

function figureOf(chart, charts) {
  if (chart.section === "Trade-offs" && data.rankings[data.period].length < 2) return null;
  // With one model and one stock, the picture at the top is the same.
  if (chart.name === "yield_and_risk" && byId("model").length === 1 && byId("stock").length === 1) return null;
  const under = charts.find((each) => each.name === chart.over)?.layers || [];
  const labelled = data.cells.filter((cell) => cell.model === state.model).length <= MOST_LABELS;
  const layers = [...under, ...chart.layers].flatMap((layer) => chosen(layer, labelled)).sort((a, b) => isNamed(a) - isNamed(b));
  if (!layers.some((layer) => layer.cell !== undefined)) return null;
  const panel = { title: "", x: chart.x, y: chart.y, layers };
  const height = chart.x.kind === "bare" ? 320 : 260;
  return figureWith(chart, { panels: [panel], columns: 1, width: 700, height }, layers.some((layer) => layer.period), false);
}

function draw() {
  for (const answer of document.querySelectorAll("[data-period]")) answer.hidden = answer.dataset.period !== state.period;
  byId("legend").replaceChildren(...state.picked.map((procedure) => {
    const key = keyOf([{ ...PLAIN_LAYER, ...pen(procedure), size: 4.5 }]);
    return make("span", {}, make("svg", { width: 34, height: 17, viewBox: "0 -8 28 14" }, ...key), " ", shown(procedure));
  }));
  drawTable();
  drawRobustness();
  const charts = data.charts.filter((chart) => chart.model === state.model && chart.stock === state.stock);
  const views = data.views.filter((view) => ["period", "model", "stock"].every((key) => view[key] === null || view[key] === state[key]));
  for (const place of document.querySelectorAll("[data-section]")) {
    const own = (each) => each.section === place.dataset.section;
    const small = charts.filter(own).map((chart) => figureOf(chart, charts)).filter(Boolean);
    const large = views.filter(own).map((view) => figureWith(view, view.chart, view.period, true));
    place.querySelector(".drawn").replaceChildren(make("div", { class: "charts" }, ...small), ...large);
    place.hidden = !place.querySelector("figure, table, li");
  }
  fitCharts();
}

function turnPage() {
  document.body.dataset.page = location.hash === "#reviewers" ? "reviewers" : "results";
  for (const link of document.querySelectorAll("nav a")) link.setAttribute("aria-current", link.hash === `#${document.body.dataset.page}`);
  fitCharts();
}

function offer(key, options) {
  if (!options.some(([value]) => value === state[key])) state[key] = options[0][0];
  byId(key).replaceChildren(...options.map(([value, words]) => make("option", { value, selected: value === state[key] }, words)));
  byId(key).parentElement.hidden = options.length < 2;
  byId(key).onchange = () => { state[key] = byId(key).value; refresh(); };
}

function refresh() {
  const named = (names) => unique(names).map((name) => [name, shown(name)]);
  offer("period", data.periods);
  offer("model", named(data.cells.map((cell) => cell.model)));
  offer("stock", named(data.cells.filter((cell) => cell.model === state.model).flatMap((cell) => Object.keys(cell.statistics))));
  draw();
}

addEventListener("hashchange", turnPage);
turnPage();
refresh();
