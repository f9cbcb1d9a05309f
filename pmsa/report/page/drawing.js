// Only the cells in view are drawn, so the cost of a frame does not grow with the alignment.
const pen = canvas.getContext("2d");
const TRACK = 28, RULER = 22, CONSENSUS = 18, FONT = "12px monospace", SMALLEST_LETTER = 7, MARKED = "#d55e00";
const LINES = [["consensus", consensus], ...(structure ? [["structure", structure]] : [])];
const BELOW_RULER = RULER + tracks.length * TRACK, HEAD = BELOW_RULER + LINES.length * CONSENSUS, NARROW = 700;
const longestName = names.reduce((a, b) => (b.length > a.length ? b : a), "conservation");
// In pixels: a cell's size, the tree's width, and where the first cell begins.
let cell = 12, rowHeight = 16, treeWidth = 0, cellsLeft = 0, cellsTop = HEAD;

function colourOf(row, column, upper) {
  if (colouring === "letters") return colours[upper];
  const value = colouring === "confidence" ? confidencesOf(row)[column] : tracks[0][1][column];
  return upper === "-" ? undefined : shades[Math.min(Math.floor(value * shades.length), shades.length - 1)];
}

// With a row to compare with, only the letters that differ from it keep their colour. Nothing differs from an N.
function appearance(row, column, other) {
  const letter = rows[row][column], upper = letter.toUpperCase();
  if (other === undefined || row === reference) return [letter, colourOf(row, column, upper)];
  if (unknown.includes(other[column])) return [letter, undefined];
  if (upper !== other[column].toUpperCase()) return [letter, colourOf(row, column, upper) ?? "#ddd"];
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

function drawRow(view, row, y, height) {
  const other = referenceLetters();
  Object.assign(pen, { textAlign: "center", font: `${cell}px monospace` });
  for (let column = view.left; column < view.right; column++) {
    const [letter, colour] = appearance(row, column, other);
    if (colour) {
      pen.fillStyle = colour;
      pen.fillRect(column * cell, y, cell, height);
    }
    if (cell < SMALLEST_LETTER) continue;
    pen.fillStyle = "-·".includes(letter) ? "#aaa" : "#111";
    pen.fillText(letter, (column + 0.5) * cell, y + 0.55 * height);
  }
}

// A colour as the four bytes of a pixel.
const pixelOf = Object.fromEntries([...Object.values(colours), ...shades, "#ddd"].map((colour) => {
  pen.fillStyle = colour; // reading it back gives it as #rrggbb
  return [colour, [1, 3, 5].map((k) => Number.parseInt(pen.fillStyle.slice(k, k + 2), 16)).concat(255)];
}));

// Zoomed out, there are too many cells for a rectangle each, so they become the pixels of one image.
function drawCells(view) {
  const across = view.right - view.left, down = view.bottom - view.top, other = referenceLetters();
  if (cell >= SMALLEST_LETTER || across < 1 || down < 1) {
    for (let position = view.top; position < view.bottom; position++) drawRow(view, rowAt(position), position * rowHeight, rowHeight);
    return;
  }
  const image = new ImageData(across, down), sheet = Object.assign(document.createElement("canvas"), { width: across, height: down });
  for (let y = 0; y < down; y++) {
    for (let x = 0; x < across; x++) {
      const [, colour] = appearance(rowAt(view.top + y), view.left + x, other);
      if (colour) image.data.set(pixelOf[colour], 4 * (y * across + x));
    }
  }
  sheet.getContext("2d").putImageData(image, 0, 0);
  pen.imageSmoothingEnabled = false;
  pen.drawImage(sheet, view.left * cell, view.top * rowHeight, across * cell, down * rowHeight);
}

function drawSelection(view) {
  const box = selection();
  pen.fillStyle = "rgba(0, 114, 178, 0.25)";
  for (let position = view.top; box && position < view.bottom; position++) {
    if (isSelected(rowAt(position), box)) pen.fillRect(box.left * cell, position * rowHeight, (box.right - box.left) * cell, rowHeight);
  }
  Object.assign(pen, { strokeStyle: "#111", lineWidth: 2 });
  if (cursor) pen.strokeRect(cursor[1] * cell, cursor[0] * rowHeight, cell, rowHeight);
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
    LINES.forEach(([, marks], k) => {
      if (cell >= SMALLEST_LETTER) pen.fillText(marks[column], (column + 0.5) * cell, BELOW_RULER + (k + 0.5) * CONSENSUS);
    });
    const number = skippedColumns + column + 1;
    if (number === 1 || number % (cell < 5 ? 100 : 10) === 0) {
      pen.fillText(number, (column + 0.5) * cell, BELOW_RULER - 12);
      pen.fillRect((column + 0.5) * cell, BELOW_RULER - 5, 1, 5);
    }
  }
}

function drawTree(view) {
  const x = (node) => 6 + tree.x[node] * (treeWidth - 12), y = (node) => (tree.y[node] + 0.5) * rowHeight;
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
    const start = Math.min(x(node) + 2, treeWidth - 4 - pen.measureText(label).width);
    pen.strokeText(label, start, y(node));
    pen.fillText(label, start, y(node));
  }
}

function drawName(name, y, isMarked) {
  const room = Math.floor((cellsLeft - treeWidth - 6) / pen.measureText("m").width);
  pen.fillStyle = isMarked ? MARKED : "#111";
  pen.fillText(name.length > room ? name.slice(0, room - 1) + "…" : name, treeWidth, y);
}

function drawNames(view) {
  pen.font = `${Math.min(cell, 12)}px monospace`;
  for (let position = view.top; position < view.bottom && cell >= SMALLEST_LETTER; position++) {
    const row = rowAt(position);
    drawName(names[row], (position + 0.55) * rowHeight, row === reference || namedRows.has(row));
  }
  if (isByTree && treeWidth) drawTree(view);
}

function drawPinnedRow(view) {
  drawName(names[reference], HEAD + CONSENSUS / 2, true);
  pen.fillRect(0, cellsTop - 1, viewer.clientWidth, 1);
  clipped(cellsLeft, 0, () => drawRow(view, reference, HEAD, CONSENSUS - 2));
}

function draw() {
  const { clientWidth, clientHeight, scrollLeft, scrollTop } = viewer, density = window.devicePixelRatio;
  Object.assign(canvas, { width: clientWidth * density, height: clientHeight * density });
  Object.assign(canvas.style, { width: `${clientWidth}px`, height: `${clientHeight}px` });
  pen.scale(density, density);
  pen.fillStyle = "#fff"; // a saved picture would otherwise be transparent
  pen.fillRect(0, 0, clientWidth, clientHeight);
  Object.assign(pen, { font: FONT, textBaseline: "middle" });
  const view = {
    left: Math.max(0, Math.floor(scrollLeft / cell)),
    right: Math.min(width, Math.ceil((scrollLeft + clientWidth - cellsLeft) / cell)),
    top: Math.max(0, Math.floor(scrollTop / rowHeight)),
    bottom: Math.min(rows.length, Math.ceil((scrollTop + clientHeight - cellsTop) / rowHeight)),
  };
  tracks.forEach(([name], k) => drawName(name, (k + 0.6) * TRACK));
  LINES.forEach(([name], k) => drawName(name, BELOW_RULER + (k + 0.5) * CONSENSUS));
  if (cellsTop > HEAD) drawPinnedRow(view);
  drawOverview(view);
  clipped(cellsLeft, cellsTop, () => {
    drawCells(view);
    drawMatches(view);
    drawSelection(view);
  });
  clipped(cellsLeft, 0, () => drawRulerAndTracks(view));
  clipped(0, cellsTop, () => drawNames(view));
  keepInAddress();
}

// Names leave most of the window to the columns, and a narrow one has no tree.
function layOut() {
  const column = viewer.scrollLeft / cell, position = viewer.scrollTop / rowHeight;
  readout.classList.toggle("wrapped", readout.clientWidth < 1.3 * NARROW);
  cell = Number(zoom.value);
  rowHeight = Math.round((cell * 4) / 3);
  pen.font = FONT;
  treeWidth = viewer.clientWidth < NARROW ? 0 : Object.keys(tree.labels).length ? 260 : 110;
  cellsLeft = treeWidth + Math.ceil(Math.min(pen.measureText(longestName).width + 12, (viewer.clientWidth - treeWidth) / (treeWidth ? 2.2 : 3)));
  cellsTop = HEAD + (typeof reference === "number" ? CONSENSUS : 0);
  Object.assign(extent.style, {
    width: `${cellsLeft + width * cell}px`,
    minWidth: "100%",
    height: `${cellsTop + rows.length * rowHeight}px`,
  });
  viewer.scrollTo(column * cell, position * rowHeight);
  draw();
}

// A zoom keeps the cursor where it is on the screen, or else the middle of the view. Far out there may be no room
// for that, so the place is remembered for as long as the reader does not scroll.
let zoomed = null;

function zoomInPlace() {
  const { scrollLeft, scrollTop, clientWidth, clientHeight } = viewer;
  if (String(zoomed?.state) !== String([scrollLeft, scrollTop, cursor])) {
    const [across, down] = [clientWidth - cellsLeft, clientHeight - cellsTop];
    let [x, y] = cursor ? [cursor[1] * cell - scrollLeft, cursor[0] * rowHeight - scrollTop] : [-1, -1];
    if (x < 0 || x >= across || y < 0 || y >= down) [x, y] = [scrollLeft && across / 2, scrollTop && down / 2];
    zoomed = { x, y, column: (scrollLeft + x) / cell, position: (scrollTop + y) / rowHeight };
  }
  layOut();
  viewer.scrollTo(zoomed.column * cell - zoomed.x, zoomed.position * rowHeight - zoomed.y);
  zoomed.state = [viewer.scrollLeft, viewer.scrollTop, cursor];
  draw();
}

function reorder() {
  const atCursor = cursor && rowAt(cursor[0]);
  [reordered, anchor] = [selection(), null];
  isByTree = byTree.checked;
  if (cursor) cursor[0] = positionOf(atCursor);
}

function repaint() {
  if (isByTree !== byTree.checked) reorder();
  const before = reference;
  reference = compare.value === "" || compare.value === "consensus" ? compare.value : Number(compare.value);
  if (reference !== before) renumberResidue();
  paintMiniature();
  layOut();
}
