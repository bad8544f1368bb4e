// Pickers and tables. They work before the figures' large library has loaded.
"use strict";
const selects = [...document.querySelectorAll(".picker > label > select")];
const keyOf = (select) => select.getAttribute("aria-label").toLowerCase();

// Set all pickers with this label that offer the value, and tell whether one does.
function pick(key, value) {
  const offering = selects.filter(
    (select) => keyOf(select) === key && [...select.options].some((o) => o.value === value),
  );
  for (const select of offering) {
    select.value = value;
    const panels = select.closest(".picker").querySelectorAll(":scope > .panel");
    panels.forEach((panel, index) => { panel.hidden = index !== select.selectedIndex; });
  }
  return offering.length > 0;
}

function choose(key, value) {
  if (!pick(key, value)) return false;
  const address = new URL(location);
  address.searchParams.set(key, value);
  document.dispatchEvent(new Event("picked"));
  try {
    history.replaceState(null, "", address);
  } catch {
    // A mail program's preview has no address of its own.
  }
  return true;
}

// A third click restores the first order. Gaps come last either way.
function sortBy(head) {
  const body = head.closest("table").tBodies[0];
  body.firstOrder ??= [...body.rows];
  const order = { ascending: "descending", descending: null }[head.ariaSort ?? ""];
  const next = order === undefined ? "ascending" : order;
  for (const other of head.parentElement.cells) other.ariaSort = other === head ? next : null;
  const text = (row) => row.cells[head.cellIndex].textContent;
  const number = (row) => Number(text(row).replace(/,/g, "").replace(/^<.*/, "0"));
  const compare = head.classList.contains("n")
    ? (a, b) => number(a) - number(b)
    : (a, b) => text(a).localeCompare(text(b), "en", { numeric: true });
  const sign = next === "ascending" ? 1 : -1;
  const isGap = (row) => text(row) === "–";
  const rows = [...body.firstOrder];
  if (next) rows.sort((a, b) => isGap(a) - isGap(b) || sign * compare(a, b) || 0);
  body.append(...rows);
}

for (const [key, value] of new URLSearchParams(location.search)) pick(key, value);
for (const select of selects) {
  select.addEventListener("change", () => choose(keyOf(select), select.value));
}
document.addEventListener("click", ({ target }) => target.closest("th") && sortBy(target.closest("th")));
