// What each control does.
function colourLetters(block) {
  const spans = Array.from(block.textContent, (letter) => {
    const span = Object.assign(document.createElement("span"), { textContent: letter });
    span.style.background = colours[letter.toUpperCase()] ?? "";
    return span;
  });
  block.replaceChildren(...spans);
}

const onInput = (id, action) => element(id).addEventListener("input", (event) => action(event.target.value));
const onEnter = (id, action) => element(id).addEventListener("keydown", (event) => event.key === "Enter" && action(event.shiftKey));
const onClick = (id, action) => element(id).addEventListener("click", action);

viewer.addEventListener("scroll", draw);
viewer.addEventListener("keydown", pressKey);
window.addEventListener("resize", repaint);
window.addEventListener("hashchange", showAddress);
document.addEventListener("copy", copy);
byTree.addEventListener("change", repaint);
compare.addEventListener("change", repaint);
overview.addEventListener("pointerdown", centreOn);
overview.addEventListener("pointermove", centreOn);
canvas.addEventListener("pointerdown", (event) => event.pointerType !== "touch" && startDrag(event));
canvas.addEventListener("pointermove", drag);
canvas.addEventListener("pointerup", endDrag);
canvas.addEventListener("pointercancel", endDrag);
canvas.addEventListener("dblclick", pinByDoubleClick);
onInput("zoom", zoomInPlace);
onInput("column", showColumn);
onInput("residue", showResidue);
onInput("find", findName);
onInput("motif", findMotif);
for (const [id, show] of [["column", showColumn], ["residue", showResidue]]) {
  onEnter(id, () => {
    show(element(id).value);
    viewer.focus({ preventScroll: true });
  });
}
onEnter("find", showNextName);
onEnter("motif", showNextMatch);
onClick("copy", () => (element("copy").focus(), document.execCommand("copy")));
onClick("save", () => save(new Blob([fasta()], { type: "text/x-fasta" }), ".fasta"));
onClick("picture", () => canvas.toBlob((blob) => save(blob, ".png")));
for (const button of document.querySelectorAll("button[data-column]")) {
  button.addEventListener("click", () => {
    showColumn(button.dataset.column);
    viewer.focus({ preventScroll: true });
  });
}
for (const region of document.querySelectorAll("details")) {
  region.addEventListener("toggle", () => region.querySelectorAll(".letters").forEach(colourLetters), { once: true });
}
showAddress();
