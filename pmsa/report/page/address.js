// The view is kept after the # of the address, so that a reload or a link comes back to it.
let addressTimer;

function viewAsText() {
  const view = {
    column: skippedColumns + Math.round(viewer.scrollLeft / cell) + 1,
    top: Math.round(viewer.scrollTop / rowHeight),
    zoom: cell, order: isByTree ? "" : "file", reference, cursor, anchor,
    name: element("find").value, motif: element("motif").value,
    named: shownName > 0 ? shownName : "", match: shownMatch > 0 ? shownMatch : "",
    reordered: reordered && Object.values(reordered).map(Number),
  };
  return String(new URLSearchParams(Object.entries(view).filter(([, value]) => value !== "" && value !== null)));
}

// Browsers limit how often an address may change, so this waits until the view is at rest.
function keepInAddress() {
  clearTimeout(addressTimer);
  addressTimer = setTimeout(() => {
    try {
      history.replaceState(null, "", `#${viewAsText()}`);
    } catch {} // a page inside a notebook's frame has no address of its own
  }, 150);
}

function showAddress() {
  const view = new URLSearchParams(location.hash.slice(1));
  const place = (name) => {
    const [position, column] = (view.get(name) ?? "").split(",").map((word) => Number.parseInt(word, 10));
    return position >= 0 && position < rows.length && column >= 0 && column < width ? [position, column] : null;
  };
  zoom.value = view.get("zoom") ?? zoom.defaultValue;
  byTree.checked = view.get("order") !== "file";
  compare.value = view.get("reference") ?? "";
  repaint();
  const numbers = (name) => (view.get(name) ?? "").split(",").map((word) => Math.max(Number.parseInt(word, 10) || 0, 0));
  findName((element("find").value = view.get("name") ?? ""), ...numbers("named"));
  findMotif((element("motif").value = view.get("motif") ?? ""), ...numbers("match"));
  [cursor, anchor] = [place("cursor"), place("anchor")];
  const [top, bottom, left, right, wasByTree] = numbers("reordered");
  reordered = top < bottom && left < right ? { top, bottom, left, right, isByTree: wasByTree > 0 } : null;
  viewer.scrollTo((view.get("column") - 1 - skippedColumns) * cell || 0, view.get("top") * rowHeight || 0);
  if (cursor) describe(...cursor);
  draw();
}
