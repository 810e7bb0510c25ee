// What every report does: it draws its charts to fit, and lets each figure and table be saved.
function save(name, content, type) {
  const href = URL.createObjectURL(new Blob([content], { type }));
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

function saveButtons(what, formats) {
  const button = ([format, onclick]) => make("button", { type: "button", "aria-label": `Save ${what} as ${format}`, onclick }, format);
  return make("span", { class: "save" }, "Save as ", ...Object.entries(formats).map(button));
}

// A saved chart has its full width, whatever the screen, its legend, its title and that of the page.
function savedChart(chart, title) {
  const svg = drawChart(chart, chart.width, { title: `${title}\n${document.title}` });
  const [width, height] = ["width", "height"].map((key) => +svg.getAttribute(key) + 20);
  for (const [key, value] of Object.entries({ width, height, viewBox: `-10 -10 ${width} ${height}` })) svg.setAttribute(key, value);
  svg.prepend(make("rect", { x: -10, y: -10, width, height, fill: "#fff" }));
  return { text: new XMLSerializer().serializeToString(svg), width, height };
}

function savePng(name, { text, width, height }) {
  const image = new Image(), zoom = Math.min(3, 16000 / height), canvas = make("canvas", { width: zoom * width, height: Math.floor(zoom * height) });
  image.onload = () => {
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
    canvas.toBlob((blob) => save(name, blob, "image/png"));
  };
  image.src = `data:image/svg+xml,${encodeURIComponent(text)}`;
}

// The place of a chart and its buttons. `fitCharts` draws it, once it is in the page.
function chartHolder(chart, name, title, legend = true) {
  const holder = Object.assign(make("div", { class: "chart" }), { draw: (room) => drawChart(chart, room, { legend }), about: title });
  return [holder, saveButtons(title, {
    PNG: () => savePng(`${name}.png`, savedChart(chart, title)),
    SVG: () => save(`${name}.svg`, savedChart(chart, title).text, "image/svg+xml"),
  })];
}

function fitCharts(printing = false) {
  const rooms = [...document.querySelectorAll(".chart")].map((holder) => [holder, holder.clientWidth || (printing ? 700 : 0)]);
  for (const [holder, room] of rooms.filter(([each, width]) => width && each.room !== width)) {
    const svg = holder.draw(room);
    svg.setAttribute("aria-label", holder.about);
    svg.classList.toggle("wide", svg.getAttribute("width") > room + 1);
    Object.assign(holder, { room }).replaceChildren(svg);
  }
  markScrolling();
}

// Many browsers hide their scroll bars, so whatever has more than it shows says so.
function markScrolling() {
  const hintOf = (each) => {
    const ways = [each.scrollWidth > each.clientWidth + 1 && "sideways", each.scrollHeight > each.clientHeight + 4 && "down"].filter(Boolean);
    return ways.length ? `Scroll ${ways.join(" and ")} for the rest.` : "";
  };
  const holders = [...document.querySelectorAll(".chart, .scroll")].filter((each) => !each.closest("details:not([open])"));
  for (const [holder, hint] of holders.map((each) => [each, hintOf(each)])) holder.dataset.hint = hint;
}

// A table as it is shown, but with every digit of a cell that has a value. Formulas stay text.
// The `context`, such as the period that the reader chose, becomes further columns.
function tableText(table, context) {
  const quoted = (text) => `"${text.trim().replace(/^[=+@-]/, (sign) => `'${sign}`).replaceAll('"', '""')}"`;
  const fields = (row, at) => [...[...row.cells].map((cell) => cell.dataset.value ?? quoted(cell.textContent)), ...(at ? Object.values : Object.keys)(context).map(quoted)];
  return [...table.rows].map((row, at) => `${fields(row, at).join(",")}\n`).join("");
}

// A setting that is too long for a line breaks after a dot or an equals sign, and not within a word.
function breakKeys(place) {
  const walker = document.createTreeWalker(place, NodeFilter.SHOW_TEXT), nodes = [];
  while (walker.nextNode()) nodes.push(walker.currentNode);
  for (const node of nodes) {
    const pieces = node.data.split(/(?<=[a-z_]{2}[.=/])(?=[a-z[{])/);
    if (pieces.length > 1) node.replaceWith(...pieces.flatMap((piece) => [make("wbr"), piece]).slice(1));
  }
}

document.querySelectorAll(".answer, .warnings, .warning, section > ul, [data-table=settings]").forEach(breakKeys);
for (const place of document.querySelectorAll("[data-chart]")) {
  const [holder, buttons] = chartHolder(JSON.parse(place.querySelector("script").textContent), place.dataset.chart, place.dataset.title);
  place.replaceChildren(holder, ...place.querySelectorAll(".caption"), buttons);
}
for (const place of document.querySelectorAll("[data-image]")) {
  const { src, alt } = place.querySelector("img"), bytes = () => Uint8Array.from(atob(src.split(",")[1]), (each) => each.charCodeAt(0));
  place.append(saveButtons(alt, { PNG: () => save(`${place.dataset.image}.png`, bytes(), "image/png") }));
}
for (const place of document.querySelectorAll("[data-table]")) {
  const whole = place.querySelector("script"), name = `${place.dataset.table}.csv`;
  const text = () => (whole ? JSON.parse(whole.textContent) : tableText(place.querySelector("table"), JSON.parse(place.dataset.context ?? "{}")));
  place.append(saveButtons(name, { CSV: () => save(name, text(), "text/csv") }));
}
addEventListener("resize", () => fitCharts());
addEventListener("toggle", markScrolling, true);
addEventListener("beforeprint", () => {
  document.querySelectorAll("details").forEach((each) => { each.open = true; });
  fitCharts(true);
});
fitCharts();
