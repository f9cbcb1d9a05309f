// The alignment, and what the reader has chosen. A `row` is in the file's order, and a `position` in
// the order shown.
const {
  title, names, rows, skippedColumns, numbering, consensus, structure, tracks, ratings, tree,
  colours, colouring, shades, codes, unknown,
} = JSON.parse(document.getElementById("data").textContent);
const element = (id) => document.getElementById(id);
const [viewer, extent, canvas, overview, byTree, zoom, compare, readout] = [
  "viewer", "extent", "canvas", "overview", "by-tree", "zoom", "compare", "status",
].map(element);
const width = rows[0].length;
// Reading a form's value is slow, so these are copied from the controls when those change.
let isByTree = true, reference = ""; // a row's number, "consensus" or ""
let cursor = null, anchor = null; // each is [position, column]; the selection lies between them
let reordered = null; // a selection that was made in the other order of the rows

const rowAt = (position) => (isByTree ? tree.order[position] : position);
const positionOf = (row) => (isByTree ? tree.y[row] : row);
const referenceLetters = () => (reference === "consensus" ? consensus : rows[reference]);
const within = (value, least, most) => Math.min(Math.max(value, least), most);

// The selected positions and columns. `bottom` and `right` are one past the last.
function selection() {
  if (reordered || !cursor || !anchor) return reordered;
  const [top, bottom] = [cursor[0], anchor[0]].sort((a, b) => a - b);
  const [left, right] = [cursor[1], anchor[1]].sort((a, b) => a - b);
  return { top, bottom: bottom + 1, left, right: right + 1, isByTree };
}

function isSelected(row, box) {
  const position = box.isByTree ? tree.y[row] : row;
  return position >= box.top && position < box.bottom;
}

const residuesBefore = (row, column) => rows[row].slice(0, column).replaceAll("-", "").length;

// The number of a residue in its own sequence, or "" at a gap.
function residueAt(row, column) {
  const [first, step] = numbering[row];
  return rows[row][column] === "-" ? "" : first + step * residuesBefore(row, column);
}

function columnOfResidue(row, residue) {
  let [number, step] = numbering[row];
  for (let column = 0; column < width; column++) {
    if (rows[row][column] === "-") continue;
    if (number === residue) return column;
    number += step;
  }
  return -1;
}

// The confidence of each residue of a row, by column. One that has no pair has none.
const unpackedRatings = new Map();
function confidencesOf(row) {
  if (!unpackedRatings.has(row)) {
    const values = new Float32Array(width).fill(NaN);
    for (let column = 0, place = 0; column < width; column++) {
      if (rows[row][column] === "-") continue;
      const thousandths = Number.parseInt(ratings[row]?.slice(place, (place += 2)), 36);
      if (thousandths <= 1000) values[column] = thousandths / 1000;
    }
    unpackedRatings.set(row, values);
  }
  return unpackedRatings.get(row);
}
