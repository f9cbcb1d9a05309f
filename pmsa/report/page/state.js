// The alignment, and what the reader has chosen. A `row` is in the file's order, and a `position` in
// the order shown.
const { title, names, rows, skippedColumns, skippedResidues, consensus, colours, codes, tracks, tree } = JSON.parse(
  document.getElementById("data").textContent,
);
const element = (id) => document.getElementById(id);
const [viewer, extent, canvas, overview, byTree, zoom, compare, readout] = [
  "viewer", "extent", "canvas", "overview", "by-tree", "zoom", "compare", "status",
].map(element);
const width = rows[0].length;
// Reading a form's value is slow, so these are copied from the controls when those change.
let isByTree = true, reference = ""; // a row's number, "consensus" or ""
let cursor = null, anchor = null; // each is [position, column]; the selection lies between them

const rowAt = (position) => (isByTree ? tree.order[position] : position);
const positionOf = (row) => (isByTree ? tree.y[row] : row);
const referenceLetters = () => (reference === "consensus" ? consensus : rows[reference]);
const within = (value, least, most) => Math.min(Math.max(value, least), most);

// The selected positions and columns. `bottom` and `right` are one past the last.
function selection() {
  if (!cursor || !anchor) return null;
  const [top, bottom] = [cursor[0], anchor[0]].sort((a, b) => a - b);
  const [left, right] = [cursor[1], anchor[1]].sort((a, b) => a - b);
  return { top, bottom: bottom + 1, left, right: right + 1 };
}

// The number, in its own sequence, of a row's last residue up to a column.
const residueAt = (row, column) => skippedResidues[row] + rows[row].slice(0, column + 1).replaceAll("-", "").length;

function columnOfResidue(row, residue) {
  let count = skippedResidues[row];
  for (let column = 0; column < width; column++) {
    if (rows[row][column] !== "-" && ++count === residue) return column;
  }
  return -1;
}
