// The cursor, its readout, the selection, and taking that out of the page.
function describe(position, column) {
  const row = rowAt(position), parts = [];
  if (column >= 0 && column < width) {
    parts.push(`column ${skippedColumns + column + 1}`);
    if (row >= 0 && row < rows.length && rows[row][column] !== "-") {
      parts.push(`residue ${rows[row][column]}${residueAt(row, column)}`);
      const confidence = confidencesOf(row)[column];
      if (ratings.length) parts.push(`residue's confidence ${Number.isNaN(confidence) ? "none" : confidence.toFixed(3)}`);
    }
    parts.push(...tracks.map(([name, values]) => `column's ${name} ${values[column]?.toFixed(3) ?? "none"}`));
  }
  const box = selection();
  if (box) parts.push(`${box.bottom - box.top} × ${box.right - box.left} selected`);
  // It has a fixed height, so that nothing below it moves.
  readout.textContent = `${parts.join(" · ")}\n${names[row] ?? ""}`;
}

function moveCursor(position, column, isSelecting = false) {
  anchor = isSelecting ? anchor ?? cursor : null;
  reordered = null;
  cursor = [within(position, 0, rows.length - 1), within(column, 0, width - 1)];
  const [y, x] = [cursor[0] * rowHeight, cursor[1] * cell];
  viewer.scrollLeft = within(viewer.scrollLeft, x + cell + cellsLeft - viewer.clientWidth, x);
  viewer.scrollTop = within(viewer.scrollTop, y + rowHeight + cellsTop - viewer.clientHeight, y);
  // This waits for a frame, since Firefox first scrolls back to the field that was typed in.
  if (!dragged) requestAnimationFrame(scrollPageToCursor);
  describe(...cursor);
  draw();
}

// The page itself may have to scroll, in a low window or from further down.
function scrollPageToCursor() {
  if (!cursor) return;
  const top = viewer.getBoundingClientRect().top + cellsTop + cursor[0] * rowHeight - viewer.scrollTop;
  const below = top + 2 * rowHeight - window.innerHeight, above = readout.getBoundingClientRect().top;
  window.scrollBy(0, Math.max(below, Math.min(above, 0)));
}

// Whole rows and whole columns end out of view, so choosing them must not scroll.
function select(from, to) {
  reordered = null;
  [anchor, cursor] = [from, to].map(([position, column]) => [within(position, 0, rows.length - 1), within(column, 0, width - 1)]);
  describe(...cursor);
  draw();
}

// The position and the column under the pointer, and whether it is over the names or the ruler.
function pointedAt({ clientX, clientY }) {
  const box = canvas.getBoundingClientRect(), x = clientX - box.left - cellsLeft, y = clientY - box.top - cellsTop;
  const [position, column] = [(y + viewer.scrollTop) / rowHeight, (x + viewer.scrollLeft) / cell].map(Math.floor);
  return { position, column, isOnNames: x < 0, isOnRuler: y < 0, isOnPinnedRow: y < 0 && y >= HEAD - cellsTop };
}

let dragged = null; // where the drag began
let earlier = []; // the cursor and the selection before each of the last two presses

function startDrag(event) {
  if (event.button !== 0) return;
  earlier = [earlier.at(-1), { cursor, anchor, reordered }];
  dragged = pointedAt(event).isOnPinnedRow ? null : pointedAt(event);
  if (dragged && event.shiftKey && cursor) [dragged.position, dragged.column] = anchor ?? cursor;
  if (event.pointerType !== "touch") canvas.setPointerCapture(event.pointerId);
  drag(event);
}

// A finger that moves is scrolling, and the browser then cancels it. So only a tap gets this far.
function endDrag(event) {
  if (event.type === "pointerup" && event.pointerType === "touch") startDrag(event);
  dragged = null;
}

// The two clicks have selected that row, which was not what they meant.
function pinByDoubleClick(event) {
  const { position, isOnNames, isOnRuler, isOnPinnedRow } = pointedAt(event);
  if (isOnNames && isOnPinnedRow) return toggleReference(reference);
  if (!isOnNames || isOnRuler || position >= rows.length) return;
  ({ cursor, anchor, reordered } = earlier[0] ?? earlier[1]);
  toggleReference(rowAt(position));
  describe(position, -1);
}

function drag(event) {
  const { position, column, isOnNames, isOnRuler, isOnPinnedRow } = pointedAt(event);
  const described = isOnPinnedRow ? positionOf(reference) : isOnRuler ? -1 : position;
  if (!dragged) return describe(described, isOnNames ? -1 : column);
  const from = [dragged.isOnRuler ? rows.length : dragged.position, dragged.isOnNames ? width : dragged.column];
  const to = [dragged.isOnRuler ? 0 : position, dragged.isOnNames ? 0 : column];
  if (dragged.isOnNames || dragged.isOnRuler) return select(from, to);
  if (String(from) === String(to)) return moveCursor(...to);
  anchor = [within(from[0], 0, rows.length - 1), within(from[1], 0, width - 1)];
  moveCursor(...to, true);
}

function toggleReference(row) {
  compare.value = row === reference ? "" : String(row);
  repaint();
}

function pressKey(event) {
  const start = [viewer.scrollTop / rowHeight, viewer.scrollLeft / cell].map(Math.ceil);
  const [position, column] = cursor ?? start, hasControl = event.ctrlKey || event.metaKey;
  const page = Math.max(Math.floor((viewer.clientHeight - cellsTop) / rowHeight) - 1, 1), step = cursor ? (hasControl ? 10 : 1) : 0;
  const moved = {
    ArrowUp: [position - step, column], ArrowDown: [position + step, column],
    ArrowLeft: [position, column - step], ArrowRight: [position, column + step],
    PageUp: [position - page, column], PageDown: [position + page, column],
    Home: [position, 0], End: [position, width],
  }[event.key];
  const box = selection() ?? { top: position, bottom: position + 1, left: column, right: column + 1 };
  if (event.altKey) return;
  if (moved) moveCursor(...moved, event.shiftKey);
  else if (event.key === "a" && hasControl) select([rows.length, width], [0, 0]);
  else if (event.key === " " && event.shiftKey) select([box.bottom - 1, width], [box.top, 0]);
  else if (event.key === " ") select([rows.length, box.right - 1], [0, box.left]);
  else if (event.key === "Enter") toggleReference(rowAt(position));
  else if (event.key === "Escape") moveCursor(position, column);
  else return;
  event.preventDefault();
}

// Of the selection, or else of everything.
function fasta() {
  const box = selection(), { left, right } = box ?? { left: 0, right: width };
  const chosen = names.map((_, position) => rowAt(position)).filter((row) => !box || isSelected(row, box));
  return chosen.map((row) => `>${names[row]}\n${rows[row].slice(left, right)}\n`).join("");
}

// The browser's own copy event is the one way to the clipboard that a page from a file may always use.
function copy(event) {
  if (![viewer, element("copy")].includes(document.activeElement)) return;
  event.clipboardData.setData("text/plain", fasta());
  event.preventDefault();
}

function save(blob, suffix) {
  const box = selection(), part = box ? `_${skippedColumns + box.left + 1}-${skippedColumns + box.right}` : "";
  const download = `${title.replace(/\.[^.]*$/, "") || "alignment"}${part}${suffix}`, href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { href, download }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
