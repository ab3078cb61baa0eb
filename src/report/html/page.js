// Builds the rows of a group when it is opened, a page at a time, and filters them.
// The markup that it inserts was escaped by markup.rs. It adds only numbers and fixed words to that markup.
"use strict";
const PAGE = 25;
const LARGE_PAGE = 1000;
const STATUSES = { unchecked: "not checked", error: "error", warning: "warning" };
const ROW = /<article class="(\w+)" data-file="(\d+)" data-owner="(\d*)">(?:<p class="owner">(.*?)<\/p>)?[^]*?<\/article>/g;
const ENTITIES = { "&amp;": "&", "&lt;": "<", "&gt;": ">", "&quot;": '"', "&#39;": "'" };

const byId = (id) => document.getElementById(id);
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const searchable = (markup) =>
  markup.replace(/<\/?(?:mark|code)>/g, "").replace(/<[^>]*>/g, " ").replace(/&#?\w+;/g, (name) => ENTITIES[name]).toLowerCase();

const paths = new Map(Array.from(byId("file").options).slice(1).map((option) => [option.value, option.innerHTML]));
const rules = Array.from(byId("rules").children, (element) => {
  const heading = element.firstElementChild.cloneNode(true);
  heading.querySelector(".count").remove();
  const rule = { element, status: element.dataset.status, heading: heading.innerHTML, text: searchable(heading.innerHTML) };
  const found = element.querySelector("noscript").textContent.matchAll(ROW);
  rule.rows = Array.from(found, ([markup, role, file, owner, ownerName]) => ({ rule, markup, role, file, owner, ownerName }));
  let lead;
  for (const row of rule.rows) {
    if (row.role === "offender") row.lead = lead;
    else lead = row;
  }
  return rule;
});

function fromMarkup(markup) {
  const template = document.createElement("template");
  template.innerHTML = markup;
  return template.content;
}

// Fills the container with the first page of items, and buttons for the rest.
function paginate(container, items, build) {
  const more = document.createElement("p");
  let built = 0;
  const add = (count) => {
    for (const item of items.slice(built, built + count)) more.before(build(item, built++));
    const left = items.length - built;
    more.replaceChildren(left ? `${left} more not shown. ` : "");
    for (const size of left ? new Set([Math.min(PAGE, left), Math.min(LARGE_PAGE, left)]) : []) {
      const button = more.appendChild(document.createElement("button"));
      button.textContent = `Show ${size} more`;
      button.addEventListener("click", () => add(size));
    }
  };
  container.replaceChildren(more);
  add(PAGE);
}

// Gives the group its rows now if it is open, and otherwise when it is opened.
function fill(group, rows, build) {
  const container = group.querySelector(".rows");
  container.replaceChildren();
  group.ontoggle = () => group.open && !container.firstChild && paginate(container, rows, build);
  group.ontoggle();
}

function describe(rows) {
  const offenders = rows.filter((row) => row.role === "offender").length;
  const findings = rows.length - offenders;
  return [findings && counted(findings, "finding"), offenders && counted(offenders, "instance")].filter(Boolean).join(" on ");
}

function showRules() {
  for (const { element, matches } of rules) {
    element.hidden = matches.length === 0;
    element.querySelector(".count").textContent = describe(matches);
    fill(element, matches, (row) => fromMarkup(row.markup));
  }
}

function showOwners(matches) {
  const owners = new Map();
  // The offenders of a rule about the whole file stand for their finding, unless the search matches none of them.
  const replaced = new Set(matches.map((row) => row.lead));
  for (const row of matches.filter((row) => !replaced.has(row))) {
    const key = `${row.file} ${row.owner}`;
    if (!owners.has(key)) owners.set(key, []);
    owners.get(key).push(row);
  }
  const rank = ([row]) => Object.keys(STATUSES).indexOf(row.rule.status);
  const worstFirst = Array.from(owners.values()).sort((a, b) => rank(a) - rank(b) || b.length - a.length);
  paginate(byId("owners"), worstFirst, ownerGroup);
}

function ownerGroup(rows) {
  const [{ rule, file, ownerName }] = rows;
  const broken = new Set(rows.map((row) => row.rule));
  const group = fromMarkup(`<details class="group" data-status="${rule.status}"><summary>
    <b class="${rule.status}">${STATUSES[rule.status]}</b><span class="name">${ownerName ?? "Not in one part or element"}</span>
    <span class="count">${counted(rows.length, "place")}, ${counted(broken.size, "rule")}</span>
    ${paths.size > 1 ? `<span class="sentence quiet">${paths.get(file)}</span>` : ""}</summary><div class="rows"></div></details>`).firstChild;
  fill(group, Array.from(broken), (rule) => {
    const section = fromMarkup(`<section><h3>${rule.heading}</h3><div></div></section>`).firstChild;
    paginate(section.lastChild, rows.filter((row) => row.rule === rule), (row) => fromMarkup(row.markup));
    return section;
  });
  return group;
}

function show() {
  const words = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
  const [status, file, view] = [byId("status").value, byId("file").value, byId("filters").elements.view.value];
  const holds = (row, word) => row.rule.text.includes(word) || (row.text ??= searchable(row.markup)).includes(word);
  const isWanted = (row) => (!file || row.file === file) && words.every((word) => holds(row, word));
  for (const rule of rules) rule.matches = !status || rule.status === status ? rule.rows.filter(isWanted) : [];
  const matches = rules.flatMap((rule) => rule.matches);
  const outcome = matches.length ? `The filter leaves ${describe(matches).replace(" on ", " and ")}.` : "Nothing matches the filter.";
  byId("shown").textContent = words.length || status || file ? outcome : "";
  byId("rules").hidden = view !== "rules";
  byId("owners").hidden = view !== "owners";
  if (view === "rules") showRules();
  else showOwners(matches);
}

let openedForPrint = [];
addEventListener("beforeprint", () => {
  openedForPrint = document.querySelectorAll("#more-files:not([open]), main > :not([hidden]) > .group:not([open], [hidden])");
  for (const group of openedForPrint) {
    group.open = true;
    group.ontoggle?.();
  }
});
addEventListener("afterprint", () => openedForPrint.forEach((group) => (group.open = false)));
// A browser may restore the form's values after this script has run.
addEventListener("pageshow", show);
byId("filters").addEventListener("input", show);
byId("filters").addEventListener("submit", (event) => event.preventDefault());
byId("filters").hidden = false;
byId("file").hidden = paths.size < 2;
byId("views").hidden = !rules.some((rule) => rule.rows.some((row) => row.owner));
show();
