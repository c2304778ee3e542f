// Makes the faders and sortable tables of html.ts work. The build bundles each `name.entry.ts` of this folder with all
// that it imports, which may be packages but no module of Node's.

const NAME_ORDER = new Intl.Collator("en", { numeric: true });

function startFader(fader: HTMLElement): void {
  const slider = fader.querySelector("input") as HTMLInputElement;
  slider.addEventListener("input", () => fader.style.setProperty("--shown", String(slider.valueAsNumber / 100)));
}

/** A cell that is n/a stays last in both directions. */
function sortRows(body: HTMLTableSectionElement, heading: HTMLTableCellElement, sign: number): void {
  const isNumeric = heading.classList.contains("n");
  const entries = [...body.rows].map((row) => {
    const text = row.cells[heading.cellIndex].textContent ?? "";
    return { row, text, value: Number.parseFloat(text.replaceAll("\u202f", "")) };
  });
  entries.sort((a, b) => {
    if (!isNumeric) return sign * NAME_ORDER.compare(a.text, b.text);
    return Number(Number.isNaN(a.value)) - Number(Number.isNaN(b.value)) || sign * (a.value - b.value) || 0;
  });
  body.replaceChildren(...entries.map(({ row }) => row));
}

function startTable(holder: HTMLElement): void {
  const body = holder.querySelector("tbody") as HTMLTableSectionElement;
  const search = holder.querySelector("input") as HTMLInputElement;
  const headings = [...holder.querySelectorAll("th")];
  for (const heading of headings) {
    heading.addEventListener("click", () => {
      const now = heading.getAttribute("aria-sort");
      const descends = now ? now === "ascending" : heading.classList.contains("n");
      for (const other of headings) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", descends ? "descending" : "ascending");
      sortRows(body, heading, descends ? -1 : 1);
    });
  }
  search.addEventListener("input", () => {
    const wanted = search.value.trim().toLowerCase();
    for (const row of body.rows) row.hidden = !row.textContent?.toLowerCase().includes(wanted);
  });
}

document.querySelectorAll<HTMLElement>(".fader").forEach(startFader);
document.querySelectorAll<HTMLElement>(".sortable").forEach(startTable);
