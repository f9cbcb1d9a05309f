"use strict";
// Only the cells in view are drawn, so the cost of a frame does not grow with the alignment.
const { names, rows, skippedColumns, skippedResidues, consensus, colours, codes, tracks, tree } = JSON.parse(
  document.getElementById("data").textContent,
);
const [viewer, extent, canvas, overview, byTree, zoom, compare, readout] = [
  "viewer", "extent", "canvas", "overview", "by-tree", "zoom", "compare", "status",
].map((id) => document.getElementById(id));
const pen = canvas.getContext("2d"), miniature = document.createElement("canvas");
const TRACK = 28, RULER = 22, CONSENSUS = 18, FONT = "12px monospace", SMALLEST_LETTER = 7;
const TREE = Object.keys(tree.labels).length ? 260 : 110;
const TOP = RULER + tracks.length * TRACK + CONSENSUS, width = rows[0].length;
const longestName = names.reduce((a, b) => (b.length > a.length ? b : a), "conservation");
const rowAt = (position) => (byTree.checked ? tree.order[position] : position);
const positionOf = (row) => (byTree.checked ? tree.y[row] : row);
let cell = 12, rowHeight = 16, left = 0, found = -1;
const MOST_MATCHES = 100000;
let matches = [], shownMatch = -1; // of the motif: a row, and its first and last column

// With a row to compare with, only the letters that differ from it keep their colour.
function appearance(row, column) {
  const letter = rows[row][column], upper = letter.toUpperCase();
  const other = compare.value === "consensus" ? consensus : rows[compare.value];
  if (other === undefined || String(row) === compare.value) return [letter, colours[upper]];
  if (upper !== other[column].toUpperCase()) return [letter, colours[upper] ?? "#ddd"];
  return [letter === "-" ? letter : "·", undefined];
}

function clipped(x, y, draw) {
  pen.save();
  pen.beginPath();
  pen.rect(x, y, viewer.clientWidth, viewer.clientHeight);
  pen.clip();
  pen.translate(x ? x - viewer.scrollLeft : 0, y ? y - viewer.scrollTop : 0);
  draw();
  pen.restore();
}

function drawLetters(view) {
  Object.assign(pen, { textAlign: "center", font: `${cell}px monospace` });
  for (let position = view.top; position < view.bottom; position++) {
    for (let column = view.left; column < view.right; column++) {
      const [letter, colour] = appearance(rowAt(position), column);
      if (colour) {
        pen.fillStyle = colour;
        pen.fillRect(column * cell, position * rowHeight, cell, rowHeight);
      }
      if (cell < SMALLEST_LETTER) continue;
      pen.fillStyle = "-·".includes(letter) ? "#aaa" : "#111";
      pen.fillText(letter, (column + 0.5) * cell, (position + 0.55) * rowHeight);
    }
  }
}

// One pixel stands for a block of cells, so this too is bounded.
function paintMiniature() {
  Object.assign(miniature, { width: Math.min(width, 1500), height: Math.min(rows.length, 56) });
  const brush = miniature.getContext("2d");
  for (let y = 0; y < miniature.height; y++) {
    const row = rowAt(Math.floor((y * rows.length) / miniature.height));
    for (let x = 0; x < miniature.width; x++) {
      const [letter, colour] = appearance(row, Math.floor((x * width) / miniature.width));
      brush.fillStyle = colour ?? (letter === "-" ? "#fff" : "#eee");
      brush.fillRect(x, y, 1, 1);
    }
  }
}

function drawOverview(view) {
  Object.assign(overview, { width: overview.clientWidth, height: overview.clientHeight });
  const brush = overview.getContext("2d"), x = overview.width / width, y = overview.height / rows.length;
  Object.assign(brush, { imageSmoothingEnabled: false, strokeStyle: "#111", lineWidth: 2 });
  brush.drawImage(miniature, 0, 0, overview.width, overview.height);
  brush.strokeRect(view.left * x, view.top * y, (view.right - view.left) * x, (view.bottom - view.top) * y);
}

function centreOn({ offsetX, offsetY, buttons }) {
  if (!(buttons & 1)) return;
  viewer.scrollLeft = (offsetX / overview.width) * width * cell - (viewer.clientWidth - left) / 2;
  viewer.scrollTop = (offsetY / overview.height) * rows.length * rowHeight - (viewer.clientHeight - TOP) / 2;
}

// Names are whole unless they would take half the window; pointing at one always shows all of it.
function layOut() {
  const column = viewer.scrollLeft / cell, position = viewer.scrollTop / rowHeight;
  cell = Number(zoom.value);
  rowHeight = Math.round((cell * 4) / 3);
  pen.font = FONT;
  left = TREE + Math.ceil(Math.min(pen.measureText(longestName).width + 12, viewer.clientWidth / 2));
  Object.assign(extent.style, {
    width: `${left + width * cell}px`,
    minWidth: "100%",
    height: `${TOP + rows.length * rowHeight}px`,
  });
  viewer.scrollTo(column * cell, position * rowHeight);
  draw();
}

function repaint() {
  paintMiniature();
  draw();
}

function compareWithName({ offsetX, offsetY }) {
  const row = rowAt(Math.floor((offsetY - TOP + viewer.scrollTop) / rowHeight));
  if (offsetX >= left || offsetY < TOP || !(row < rows.length)) return;
  compare.value = compare.value === String(row) ? "" : String(row);
  repaint();
}

function drawRulerAndTracks(view) {
  pen.textAlign = "center";
  for (let column = view.left; column < view.right; column++) {
    tracks.forEach(([, values], k) => {
      const height = values[column] * (TRACK - 4);
      pen.fillStyle = k ? "#0072b2" : "#888";
      pen.fillRect(column * cell, (k + 1) * TRACK - height, Math.max(cell - 1, 1), height);
    });
    pen.fillStyle = "#333";
    if (cell >= SMALLEST_LETTER) pen.fillText(consensus[column], (column + 0.5) * cell, TOP - CONSENSUS / 2);
    const number = skippedColumns + column + 1;
    if (number === 1 || number % (cell < 5 ? 100 : 10) === 0) {
      pen.fillText(number, (column + 0.5) * cell, TOP - CONSENSUS - 12);
      pen.fillRect((column + 0.5) * cell, TOP - CONSENSUS - 5, 1, 5);
    }
  }
}

function drawTree(view) {
  const x = (node) => 6 + tree.x[node] * (TREE - 12), y = (node) => (tree.y[node] + 0.5) * rowHeight;
  pen.strokeStyle = "#555";
  pen.beginPath();
  tree.children.forEach(([a, b], k) => {
    if (tree.y[b] < view.top - 1 || tree.y[a] > view.bottom) return;
    const parent = rows.length + k;
    pen.moveTo(x(a), y(a));
    pen.lineTo(x(parent), y(a));
    pen.lineTo(x(parent), y(b));
    pen.lineTo(x(b), y(b));
  });
  pen.stroke();
  if (cell < SMALLEST_LETTER) return;
  Object.assign(pen, { font: "10px sans-serif", fillStyle: "#0072b2", strokeStyle: "#fff", lineWidth: 3 });
  for (const [node, label] of Object.entries(tree.labels)) {
    const start = Math.min(x(node) + 2, TREE - 4 - pen.measureText(label).width);
    pen.strokeText(label, start, y(node));
    pen.fillText(label, start, y(node));
  }
}

function drawNames(view) {
  pen.font = `${Math.min(cell, 12)}px monospace`;
  const room = Math.floor((left - TREE - 6) / pen.measureText("m").width);
  for (let position = view.top; position < view.bottom && cell >= SMALLEST_LETTER; position++) {
    const row = rowAt(position), name = names[row];
    pen.fillStyle = row === found || String(row) === compare.value ? "#d55e00" : "#111";
    pen.fillText(name.length > room ? name.slice(0, room - 1) + "…" : name, TREE, (position + 0.55) * rowHeight);
  }
  if (byTree.checked) drawTree(view);
}

function draw() {
  const { clientWidth, clientHeight, scrollLeft, scrollTop } = viewer, density = window.devicePixelRatio;
  Object.assign(canvas, { width: clientWidth * density, height: clientHeight * density });
  Object.assign(canvas.style, { width: `${clientWidth}px`, height: `${clientHeight}px` });
  pen.scale(density, density);
  Object.assign(pen, { font: FONT, textBaseline: "middle", fillStyle: "#555" });
  const view = {
    left: Math.max(0, Math.floor(scrollLeft / cell)),
    right: Math.min(width, Math.ceil((scrollLeft + clientWidth - left) / cell)),
    top: Math.max(0, Math.floor(scrollTop / rowHeight)),
    bottom: Math.min(rows.length, Math.ceil((scrollTop + clientHeight - TOP) / rowHeight)),
  };
  tracks.forEach(([name], k) => pen.fillText(name, TREE, (k + 0.6) * TRACK));
  pen.fillText("consensus", TREE, TOP - CONSENSUS / 2);
  drawOverview(view);
  clipped(left, TOP, () => drawLetters(view));
  clipped(left, TOP, () => drawMatches(view));
  clipped(left, 0, () => drawRulerAndTracks(view));
  clipped(0, TOP, () => drawNames(view));
}

function describe({ offsetX, offsetY }) {
  const column = Math.floor((offsetX - left + viewer.scrollLeft) / cell);
  const row = offsetY < TOP ? undefined : rowAt(Math.floor((offsetY - TOP + viewer.scrollTop) / rowHeight));
  const parts = [];
  if (offsetX >= left && column < width) {
    parts.push(`column ${skippedColumns + column + 1}`, ...tracks.map(([name, values]) => `${name} ${values[column] ?? "none"}`));
    if (row < rows.length && rows[row][column] !== "-") {
      parts.push(`residue ${skippedResidues[row] + rows[row].slice(0, column + 1).replaceAll("-", "").length}`);
    }
  }
  if (row < rows.length) parts.push(names[row]);
  readout.textContent = parts.join(" · ");
}

function showColumn(column) {
  viewer.scrollLeft = (column - 1 - skippedColumns) * cell;
  viewer.scrollIntoView({ block: "nearest" });
}

function findName(text) {
  found = text ? names.findIndex((name) => name.toLowerCase().includes(text.toLowerCase())) : -1;
  if (found >= 0) viewer.scrollTop = positionOf(found) * rowHeight;
  draw();
}

// A motif is letters, dots and [choices]. Nothing else reaches the regular expression.
function motifPattern(text) {
  const parts = text.toUpperCase().replace(/[\s-]/g, "").match(/\[[A-Z]+\]|./g) ?? [];
  if (!parts.length || parts.some((part) => !/^(\[[A-Z]+\]|[A-Z.*])$/.test(part))) return undefined;
  const choices = parts.map((part) => {
    const letters = Array.from(part.replace(/[[\]]/g, ""));
    const isAny = letters.some((letter) => letter === "." || codes[letter] === "");
    return isAny ? "[^-]" : `[${letters.map((letter) => letter + (codes[letter] ?? "")).join("")}]`;
  });
  // A motif may span gaps, and its matches may overlap.
  return new RegExp(`(?=(${choices.join("-*")}))`, "gi");
}

function findMotif(text) {
  const pattern = motifPattern(text);
  matches = [];
  for (let position = 0; pattern && position < rows.length && matches.length < MOST_MATCHES; position++) {
    const row = rowAt(position);
    for (const match of rows[row].matchAll(pattern)) matches.push([row, match.index, match.index + match[1].length]);
  }
  shownMatch = -1;
  showNextMatch();
}

function showNextMatch() {
  const count = document.getElementById("matches");
  count.textContent = document.getElementById("motif").value ? "no match" : "";
  if (matches.length) {
    shownMatch = (shownMatch + 1) % matches.length;
    const [row, start] = matches[shownMatch];
    count.textContent = `${shownMatch + 1} of ${matches.length}${matches.length < MOST_MATCHES ? "" : " or more"}`;
    viewer.scrollTo((start - 5) * cell, (positionOf(row) - 5) * rowHeight);
  }
  draw();
}

function drawMatches(view) {
  matches.forEach(([row, start, end], k) => {
    const position = positionOf(row);
    if (position < view.top || position > view.bottom || end < view.left || start > view.right) return;
    Object.assign(pen, k === shownMatch ? { strokeStyle: "#d55e00", lineWidth: 3 } : { strokeStyle: "#111", lineWidth: 1.5 });
    pen.strokeRect(start * cell, position * rowHeight, (end - start) * cell, rowHeight);
  });
}

function colourLetters(block) {
  const spans = Array.from(block.textContent, (letter) => {
    const span = Object.assign(document.createElement("span"), { textContent: letter });
    span.style.background = colours[letter.toUpperCase()] ?? "";
    return span;
  });
  block.replaceChildren(...spans);
}

viewer.addEventListener("scroll", draw);
window.addEventListener("resize", layOut);
zoom.addEventListener("input", layOut);
byTree.addEventListener("change", repaint);
compare.addEventListener("change", repaint);
overview.addEventListener("pointerdown", centreOn);
overview.addEventListener("pointermove", centreOn);
canvas.addEventListener("click", compareWithName);
canvas.addEventListener("mousemove", describe);
document.getElementById("column").addEventListener("input", (event) => showColumn(event.target.value));
document.getElementById("find").addEventListener("input", (event) => findName(event.target.value));
document.getElementById("motif").addEventListener("input", (event) => findMotif(event.target.value));
document.getElementById("motif").addEventListener("keydown", (event) => event.key === "Enter" && showNextMatch());
for (const button of document.querySelectorAll("button[data-column]")) {
  button.addEventListener("click", () => showColumn(button.dataset.column));
}
for (const region of document.querySelectorAll("details")) {
  region.addEventListener("toggle", () => region.querySelectorAll(".letters").forEach(colourLetters), { once: true });
}
paintMiniature();
layOut();
