// Going to a column, a residue, a name or a motif.
const MOST_MATCHES = 100000;
let matches = [], shownMatch = -1; // of the motif: a row, and its first and last column
let namedRows = new Set(), shownName = -1;

// Every way of going somewhere takes the cursor along, so that the next key goes on from there.
function goTo(position, column) {
  viewer.scrollLeft = (column - 5) * cell;
  moveCursor(position, column);
}

const currentPosition = () => cursor?.[0] ?? Math.ceil(viewer.scrollTop / rowHeight);

function showColumn(text) {
  if (text) goTo(currentPosition(), text - 1 - skippedColumns);
}

// Residues are those of the pinned row if there is one, and else of the cursor's.
const numberedRow = () => (typeof reference === "number" ? reference : rowAt(currentPosition()));

function showResidue(text) {
  const row = numberedRow(), column = text ? columnOfResidue(row, Number(text)) : -1;
  element("residues").textContent = text && column < 0 ? "none there" : "";
  if (column >= 0) goTo(positionOf(row), column);
}

function renumberResidue() {
  const field = element("residue");
  field.value = field.value && cursor ? residueAt(numberedRow(), cursor[1]) : "";
  element("residues").textContent = "";
}

const stepped = (shown, count, isBackwards) => (isBackwards ? (shown < 1 ? count : shown) - 1 : (shown + 1) % count);

function findName(text, first = 0) {
  const wanted = text.trim().toLowerCase(), inOrder = wanted ? names.map((_, position) => rowAt(position)) : [];
  namedRows = new Set(inOrder.filter((row) => names[row].toLowerCase().includes(wanted)));
  shownName = first - 1;
  showNextName();
}

function showNextName(isBackwards) {
  element("named").textContent = element("find").value.trim() ? "no match" : "";
  if (!namedRows.size) return draw();
  shownName = stepped(shownName, namedRows.size, isBackwards);
  element("named").textContent = `${shownName + 1} of ${namedRows.size}`;
  const position = positionOf([...namedRows][shownName]);
  viewer.scrollTop = (position - 2) * rowHeight;
  moveCursor(position, Math.min(Math.ceil(viewer.scrollLeft / cell), width - 1));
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

function findMotif(text, first = 0) {
  const pattern = motifPattern(text);
  matches = [];
  for (let position = 0; pattern && position < rows.length && matches.length < MOST_MATCHES; position++) {
    const row = rowAt(position);
    for (const match of rows[row].matchAll(pattern)) matches.push([row, match.index, match.index + match[1].length]);
  }
  shownMatch = first - 1;
  showNextMatch();
}

function showNextMatch(isBackwards) {
  const count = element("matches"), text = element("motif").value.trim();
  count.textContent = !text ? "" : motifPattern(text) ? "no match" : "not a motif: use letters, . and [ST]";
  if (matches.length) {
    shownMatch = stepped(shownMatch, matches.length, isBackwards);
    const [row, start] = matches[shownMatch];
    count.textContent = `${shownMatch + 1} of ${matches.length}${matches.length < MOST_MATCHES ? "" : " or more"}`;
    viewer.scrollTop = (positionOf(row) - 5) * rowHeight;
    goTo(positionOf(row), start);
  }
  draw();
}

function drawMatches(view) {
  matches.forEach(([row, start, end], k) => {
    const position = positionOf(row);
    if (position < view.top || position > view.bottom || end < view.left || start > view.right) return;
    Object.assign(pen, k === shownMatch ? { strokeStyle: MARKED, lineWidth: 3 } : { strokeStyle: "#111", lineWidth: 1.5 });
    pen.strokeRect(start * cell, position * rowHeight, (end - start) * cell, rowHeight);
  });
}
