// Elements, and text that is measured to fit. Users' text only ever becomes text nodes.
const FONT = "Helvetica, Arial, sans-serif", LEADING = 14, INK = "#333";
const ruler = document.createElement("canvas").getContext("2d");
const unique = (values) => [...new Set(values)];
const most = (values) => values.reduce((a, b) => Math.max(a, b), 0);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
// What the reader sees of a procedure's or model's stored name, or of several that semicolons join.
const shown = (name) => SHOWN.get(name) ?? String(name).split("; ").map((each) => SHOWN.get(each) ?? each).join("; ");

function make(tag, attributes = {}, ...children) {
  const drawn = /^(svg|g|path|rect|text|title|clipPath)$/.test(tag);
  const node = drawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) node[key] = value;
    else if (value !== null && value !== false && value !== undefined) node.setAttribute(key, value);
  }
  node.append(...children);
  return node;
}

function widthOf(words, bold = false) {
  ruler.font = `${bold ? "bold " : ""}12px ${FONT}`;
  return ruler.measureText(words).width;
}

// The lines of some words. One that is too long for any line is broken.
function wrap(words, width, bold = false) {
  const lines = [];
  for (const word of String(words).split(/[^\S\u00a0]+/).filter(Boolean)) {
    const last = lines.length - 1;
    if (last >= 0 && widthOf(`${lines[last]} ${word}`, bold) <= width) lines[last] += ` ${word}`;
    else if (widthOf(word, bold) <= width) lines.push(word);
    else {
      lines.push("");
      for (const letter of word) {
        if (lines.at(-1) && widthOf(lines.at(-1) + letter, bold) > width) lines.push("");
        lines[lines.length - 1] += letter;
      }
    }
  }
  return lines;
}

// Lines of text, of which the first has its baseline at y.
function write(lines, x, y, anchor, style = {}) {
  const line = (words, at) => make("text", { x: +x.toFixed(1), y: +(y + LEADING * at).toFixed(1) }, words);
  return make("g", { "text-anchor": anchor, fill: INK, ...style }, ...lines.map(line));
}
