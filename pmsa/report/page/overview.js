// The whole alignment in one strip. A pixel stands for a block of cells.
const miniature = document.createElement("canvas");
const GAP = "-".charCodeAt(0), CASE = 32;
const hasColour = Uint8Array.from({ length: 128 }, (_, code) => String.fromCharCode(code).toUpperCase() in colours);

// For each pixel of a line, the cell that it shows. A lone variant must not be lost among its
// neighbours, so a letter that differs from the reference goes first, and then a gap or an N that does.
function mostTelling(first, end, pixels) {
  const other = referenceLetters() ?? consensus, ranks = new Uint8Array(pixels);
  const cells = Array.from(ranks, (_, x) => [rowAt(first), Math.ceil((x * width) / pixels)]);
  for (let position = first; position < end; position++) {
    const row = rowAt(position), letters = rows[row];
    for (let column = 0; column < width; column++) {
      const code = letters.charCodeAt(column);
      if ((code | CASE) === (other.charCodeAt(column) | CASE) || unknown.includes(other[column])) continue;
      const x = Math.floor((column * pixels) / width), rank = code !== GAP && hasColour[code] ? 2 : 1;
      if (rank > ranks[x]) [ranks[x], cells[x]] = [rank, [row, column]];
    }
  }
  return cells;
}

function paintMiniature() {
  const pixels = Math.max(Math.min(width, overview.clientWidth), 1), lines = Math.min(rows.length, overview.clientHeight);
  Object.assign(miniature, { width: pixels, height: lines });
  const brush = miniature.getContext("2d"), other = referenceLetters();
  for (let y = 0; y < lines; y++) {
    const [first, end] = [y, y + 1].map((line) => Math.floor((line * rows.length) / lines));
    mostTelling(first, end, pixels).forEach(([row, column], x) => {
      const [letter, colour] = appearance(row, column, other);
      // The reference's own colours would hide the variants beside it.
      brush.fillStyle = (row === reference ? undefined : colour) ?? (letter === "-" ? "#fff" : "#eee");
      brush.fillRect(x, y, 1, 1);
    });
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
  viewer.scrollLeft = (offsetX / overview.width) * width * cell - (viewer.clientWidth - cellsLeft) / 2;
  viewer.scrollTop = (offsetY / overview.height) * rows.length * rowHeight - (viewer.clientHeight - cellsTop) / 2;
}
