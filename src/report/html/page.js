"use strict";
const byId = (id) => document.getElementById(id);
const findings = Array.from(byId("findings").children);
const bars = Array.from(byId("chart").children);
const page = Number(byId("findings").dataset.page);
let limit = page;

function show() {
  const words = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
  const chosen = ["rule", "severity", "file"].map((key) => [key, byId(key).value]).filter(([, value]) => value);
  let matches = 0;
  for (const finding of findings) {
    const wanted =
      chosen.every(([key, value]) => finding.dataset[key] === value) &&
      words.every((word) => (finding.searched ??= finding.textContent.toLowerCase()).includes(word));
    const hidden = !wanted || ++matches > limit;
    if (finding.hidden !== hidden) finding.hidden = hidden;
  }
  for (const bar of bars) bar.setAttribute("aria-pressed", bar.dataset.rule === byId("rule").value);
  byId("shown").value = `${matches} of ${findings.length}` + (matches > limit ? `, the first ${limit} shown` : "");
  byId("more").hidden = matches <= limit;
}

function filter() {
  limit = page;
  show();
}

for (const rule of new Set(bars.map((bar) => bar.dataset.rule).sort())) byId("rule").add(new Option(rule, rule));
for (const bar of bars) {
  bar.addEventListener("click", () => {
    byId("rule").value = byId("rule").value === bar.dataset.rule ? "" : bar.dataset.rule;
    filter();
  });
}
byId("filters").addEventListener("input", filter);
byId("filters").addEventListener("change", filter);
byId("filters").addEventListener("submit", (event) => event.preventDefault());
byId("more").addEventListener("click", () => {
  limit += page;
  show();
});
show();
