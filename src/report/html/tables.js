// Builds the rows of each table a page at a time, and filters them. The markup that it inserts was escaped by markup.rs.
"use strict";
for (const listing of document.querySelectorAll(".listing")) {
  const [page, largePage] = [100, 2000];
  const entities = { "&amp;": "&", "&lt;": "<", "&gt;": ">", "&quot;": '"', "&#39;": "'" };
  const [head, ...lines] = listing.querySelector("noscript").textContent.trim().split("\n").slice(0, -1);
  const rows = lines.map((markup) => ({ markup, hasGap: markup.includes('<td class="gap">') }));
  listing.insertAdjacentHTML("beforeend", `<div><p class="sieve"><input type="search" placeholder="Search the table" aria-label="Search the table">
    <label><input type="checkbox"> Only rows with a gap</label></p>${head}<tbody></tbody></table><p role="status"></p></div>`);
  const [search, onlyGaps] = listing.querySelectorAll("input");
  const [body, status] = [listing.querySelector("tbody"), listing.querySelector("[role=status]")];
  const textOf = (row) => (row.text ??= row.markup.replace(/<[^>]*>/g, " ").replace(/&#?\w+;/g, (name) => entities[name]).toLowerCase());
  const add = (wanted, count) => {
    const built = body.rows.length;
    body.insertAdjacentHTML("beforeend", wanted.slice(built, built + count).map((row) => row.markup).join(""));
    const left = wanted.length - body.rows.length;
    status.replaceChildren(left ? `${left} more not shown. ` : wanted.length ? "" : "Nothing matches the filter.");
    for (const size of left ? new Set([Math.min(page, left), Math.min(largePage, left)]) : []) {
      const button = status.appendChild(document.createElement("button"));
      button.textContent = `Show ${size} more`;
      button.addEventListener("click", () => add(wanted, size));
    }
  };
  const show = () => {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    body.replaceChildren();
    add(rows.filter((row) => (row.hasGap || !onlyGaps.checked) && words.every((word) => textOf(row).includes(word))), page);
  };
  let openedForPrint = false;
  addEventListener("beforeprint", () => ([openedForPrint, listing.open] = [!listing.open, true]));
  addEventListener("afterprint", () => (listing.open = !openedForPrint));
  onlyGaps.parentElement.hidden = !rows.some((row) => row.hasGap);
  listing.addEventListener("input", show);
  show();
}
