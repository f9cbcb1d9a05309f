"use strict";
// Only the cells in view are drawn, so the cost of a frame does not grow with the alignment.
const { names, rows, colours, tracks, tree } = JSON.parse(document.getElementById("data").textContent);
const [viewer, extent, canvas, byTree, readout] = ["viewer", "extent", "canvas", "by-tree", "status"].map(
  (id) => document.getElementById(id),
);
const pen = canvas.getContext("2d");
const CELL = 12, ROW = 16, TRACK = 28, RULER = 22, TREE = 110, NAMES = 190;
const LEFT = TREE + NAMES, TOP = RULER + tracks.length * TRACK, width = rows[0].length;
const rowAt = (position) => (byTree.checked ? tree.order[position] : position);
let found = -1;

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
  pen.textAlign = "center";
  for (let position = view.top; position < view.bottom; position++) {
    const row = rows[rowAt(position)];
    for (let column = view.left; column < view.right; column++) {
      const colour = colours[row[column].toUpperCase()];
      if (colour) {
        pen.fillStyle = colour;
        pen.fillRect(column * CELL, position * ROW, CELL, ROW);
      }
      pen.fillStyle = row[column] === "-" ? "#aaa" : "#111";
      pen.fillText(row[column], (column + 0.5) * CELL, (position + 0.55) * ROW);
    }
  }
}

function drawRulerAndTracks(view) {
  pen.textAlign = "center";
  for (let column = view.left; column < view.right; column++) {
    tracks.forEach(([, values], k) => {
      const height = values[column] * (TRACK - 4);
      pen.fillStyle = k ? "#0072b2" : "#888";
      pen.fillRect(column * CELL, (k + 1) * TRACK - height, CELL - 1, height);
    });
    if (column === 0 || (column + 1) % 10 === 0) {
      pen.fillStyle = "#333";
      pen.fillText(column + 1, (column + 0.5) * CELL, TOP - 12);
      pen.fillRect((column + 0.5) * CELL, TOP - 5, 1, 5);
    }
  }
}

function drawTree(view) {
  const x = (node) => 6 + tree.x[node] * (TREE - 12), y = (node) => (tree.y[node] + 0.5) * ROW;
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
}

function drawNames(view) {
  for (let position = view.top; position < view.bottom; position++) {
    const name = names[rowAt(position)];
    pen.fillStyle = rowAt(position) === found ? "#d55e00" : "#111";
    pen.fillText(name.length > 25 ? name.slice(0, 24) + "…" : name, TREE, (position + 0.55) * ROW, NAMES - 6);
  }
  if (byTree.checked) drawTree(view);
}

function draw() {
  const { clientWidth, clientHeight, scrollLeft, scrollTop } = viewer, density = window.devicePixelRatio;
  Object.assign(canvas, { width: clientWidth * density, height: clientHeight * density });
  Object.assign(canvas.style, { width: `${clientWidth}px`, height: `${clientHeight}px` });
  pen.scale(density, density);
  Object.assign(pen, { font: "12px monospace", textBaseline: "middle", fillStyle: "#555" });
  const view = {
    left: Math.max(0, Math.floor(scrollLeft / CELL)),
    right: Math.min(width, Math.ceil((scrollLeft + clientWidth - LEFT) / CELL)),
    top: Math.max(0, Math.floor(scrollTop / ROW)),
    bottom: Math.min(rows.length, Math.ceil((scrollTop + clientHeight - TOP) / ROW)),
  };
  tracks.forEach(([name], k) => pen.fillText(name, TREE, (k + 0.6) * TRACK));
  clipped(LEFT, TOP, () => drawLetters(view));
  clipped(LEFT, 0, () => drawRulerAndTracks(view));
  clipped(0, TOP, () => drawNames(view));
}

function describe({ offsetX, offsetY }) {
  const column = Math.floor((offsetX - LEFT + viewer.scrollLeft) / CELL);
  const row = offsetY < TOP ? undefined : rowAt(Math.floor((offsetY - TOP + viewer.scrollTop) / ROW));
  const parts = [];
  if (offsetX >= LEFT && column < width) {
    parts.push(`column ${column + 1}`, ...tracks.map(([name, values]) => `${name} ${values[column]}`));
    if (row < rows.length && rows[row][column] !== "-") {
      parts.push(`residue ${rows[row].slice(0, column + 1).replaceAll("-", "").length}`);
    }
  }
  if (row < rows.length) parts.push(names[row]);
  readout.textContent = parts.join(" · ");
}

function showColumn(column) {
  viewer.scrollLeft = (column - 1) * CELL;
  viewer.scrollIntoView({ block: "nearest" });
}

function findName(text) {
  found = text ? names.findIndex((name) => name.toLowerCase().includes(text.toLowerCase())) : -1;
  if (found >= 0) viewer.scrollTop = (byTree.checked ? tree.y[found] : found) * ROW;
  draw();
}

function colourLetters(block) {
  const spans = Array.from(block.textContent, (letter) => {
    const span = Object.assign(document.createElement("span"), { textContent: letter });
    span.style.background = colours[letter.toUpperCase()] ?? "";
    return span;
  });
  block.replaceChildren(...spans);
}

Object.assign(extent.style, {
  width: `${LEFT + width * CELL}px`,
  minWidth: "100%",
  height: `${TOP + rows.length * ROW}px`,
});
viewer.addEventListener("scroll", draw);
window.addEventListener("resize", draw);
byTree.addEventListener("change", draw);
canvas.addEventListener("mousemove", describe);
document.getElementById("column").addEventListener("input", (event) => showColumn(event.target.value));
document.getElementById("find").addEventListener("input", (event) => findName(event.target.value));
for (const button of document.querySelectorAll("button[data-column]")) {
  button.addEventListener("click", () => showColumn(button.dataset.column));
}
for (const region of document.querySelectorAll("details")) {
  region.addEventListener("toggle", () => region.querySelectorAll(".letters").forEach(colourLetters), { once: true });
}
draw();
