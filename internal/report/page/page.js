// @ts-check
// The page reads well without this script, which adds choosing, stepping and searching.
// It makes elements and text nodes only: no string is ever parsed as markup.

/**
 * The network, as data.go writes it. A Text is an index into texts.
 * @typedef {number} Text
 * @typedef {[name: Text, about: Text, external: 0 | 1, box: number, file: Text, line: number, checks: number]} NodeRow
 * @typedef {[name: Text, file: Text, line: number]} PolicyRow
 * @typedef {[verdict: number, name: Text, text: Text, status: number, cause: number]} CheckRow
 * @typedef {object} Data
 * @property {string[]} texts
 * @property {NodeRow[]} nodes
 * @property {number[][]} sessions The kind, and then the fields of two Ends.
 * @property {PolicyRow[][]} policies
 * @property {CheckRow[]} checks
 * @property {number[][]} lists Each has indexes into checks.
 * @property {number} omitted
 *
 * @typedef {{node: number, neighbor: Text, file: Text, line: number, imports: number, exports: number, checks: number}} End
 * @typedef {Node | string} Content
 */

const statuses = ["none", "proved", "excused", "unknown", "failed"];
const signs = ["", "✓", "–", "?", "✕"];
const outcomes = ["", "passed", "accepted", "unknown", "failed"];
const pageSize = 50;
const unfolded = 3;

/** @type {(selector: string, root?: ParentNode) => HTMLElement[]} */
const all = (selector, root = document) => [.../** @type {NodeListOf<HTMLElement>} */ (root.querySelectorAll(selector))];
/** @type {(selector: string, root?: ParentNode) => HTMLElement} */
const one = (selector, root = document) => /** @type {HTMLElement} */ (root.querySelector(selector));

/** @type {Data} */
const data = JSON.parse(one("#data").textContent ?? "");
const network = document.querySelector("#network svg");
const panel = one("#panel");
const search = /** @type {HTMLInputElement} */ (one("#search"));
const causes = /** @type {HTMLDetailsElement[]} */ (all(".cause"));

/** @type {(tag: string, className: string, ...content: Content[]) => HTMLElement} */
function make(tag, className, ...content) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...content);
  return element;
}

/** @type {(parent: Element, tag: string, attributes: Record<string, string | number>, text?: string) => void} */
function draw(parent, tag, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.textContent = text;
  parent.append(element);
}

/** @type {(label: string, action: () => void, className?: string) => HTMLElement} */
function button(label, action, className = "") {
  const element = make("button", className, label);
  element.addEventListener("click", action);
  return element;
}

/** @type {(n: number, noun: string) => string} */
const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;

/** The box or link between two boxes, with its mark. @type {(figure: Element, a: number, b: number) => HTMLElement[]} */
const partsOf = (figure, a, b) => all(`[data-key="${a}-${b}"], [data-key="${b}-${a}"]`, figure);

// Findings and their steps.

/** The finding whose steps the keys move through. @type {HTMLDetailsElement | undefined} */
let current;
let step = 0;

const stepsOf = (/** @type {Element} */ cause) => all(".case:not([hidden]) .steps li", cause);

function darken() {
  for (const layer of all(".trail, .over")) layer.replaceChildren();
  for (const part of all(".walking, .on, .marked, .now, .covered")) part.classList.remove("walking", "on", "marked", "now", "covered");
  for (const item of all("[aria-current]")) item.removeAttribute("aria-current");
}

/** Draws an arrow along a link, from the box that the route leaves. @type {(figure: Element, a: number, b: number, state: string) => void} */
function arrow(figure, a, b, state) {
  const forward = figure.querySelector(`[data-key="${a}-${b}"] .line`);
  const line = forward ?? figure.querySelector(`[data-key="${b}-${a}"] .line`);
  const [start, bend, end] = line?.getAttribute("d")?.match(/-?\d+ -?\d+/g) ?? [];
  if (!line) return;
  draw(one(".trail", figure), "path", { class: state, d: forward ? `M ${start} Q ${bend} ${end}` : `M ${end} Q ${bend} ${start}` });
  line.parentElement?.classList.add("on");
}

/** Says in a group's box which of its members the route is at. @type {(figure: Element, nodes: number[]) => void} */
function nameMembers(figure, nodes) {
  for (const box of new Set(nodes.map(boxOf))) {
    const [group] = partsOf(figure, box, box);
    if (!group.classList.contains("group")) continue;
    // The box of a router's VRFs already has the router's name.
    const label = one(".label", group).textContent;
    const short = (/** @type {string} */ name) => (name === label ? "default" : name.startsWith(`${label}/`) ? name.slice(`${label}/`.length) : name);
    const names = [...new Set(nodes.filter((n) => boxOf(n) === box).map(nameOf).map(short))];
    const covered = one(":scope > text:last-of-type", group);
    const y = covered.getAttribute("y") ?? 0;
    covered.classList.add("covered");
    draw(one(".over", figure), "text", { class: "who", y, transform: group.getAttribute("transform") ?? "" }, names.join(" → "));
  }
}

/** Lights up a finding's way as far as a step. @type {(cause: HTMLDetailsElement, index: number) => void} */
function walk(cause, index) {
  darken();
  const steps = stepsOf(cause);
  current = cause;
  step = Math.max(0, Math.min(index, steps.length - 1));
  steps[step]?.setAttribute("aria-current", "step");
  for (const stepper of all(".case:not([hidden]) .stepper", cause)) {
    one("output", stepper).textContent = `Step ${step + 1} of ${steps.length}`;
    all("button", stepper).forEach((b, i) => b.setAttribute("aria-disabled", String(step === i * (steps.length - 1))));
  }
  const wheel = cause.querySelector(".case:not([hidden]) .wheel");
  if (network && (wheel || steps.length === 0)) {
    const marked = marksOf(cause).flatMap((key) => key.split("-").map((box) => `${box}-${box}`).concat(key));
    network.classList.toggle("walking", marked.length > 0);
    for (const part of all("[data-key]", network)) part.classList.toggle("marked", marked.includes(part.dataset.key ?? ""));
  }
  const ways = steps.map((item) => (item.dataset.way ?? "").split(" ").map(Number));
  if (wheel) lightPivot(wheel, ways[step]);
  else if (network && steps.length > 0) lightWay(network, ways);
}

/** Lights up the rim from a pivot to the next, and the spoke that it gives up. @type {(wheel: Element, rim: number[]) => void} */
function lightPivot(wheel, rim) {
  wheel.classList.add("walking");
  partsOf(wheel, rim[0], rim[0])[0]?.classList.add("now");
  arrow(wheel, rim[0], 0, "ahead");
  rim.forEach((box, i) => {
    partsOf(wheel, box, box)[0]?.classList.add("on");
    if (i > 0) arrow(wheel, rim[i - 1], box, "now");
  });
}

/** @type {(figure: Element, ways: number[][]) => void} */
function lightWay(figure, ways) {
  figure.classList.add("walking");
  ways.forEach((way, i) => {
    const [a, b] = way.map(boxOf);
    for (const box of [a, b]) partsOf(figure, box, box)[0]?.classList.add("on", ...(i === step ? ["now"] : []));
    if (a === b) return;
    arrow(figure, a, b, i < step ? "past" : i === step ? "now" : "ahead");
    for (const part of partsOf(figure, a, b)) if (part.matches(".mark")) part.classList.add("on");
  });
  nameMembers(figure, ways[step]);
}

/** @param {number} by */
function move(by) {
  if (!current?.open) return;
  walk(current, step + by);
  stepsOf(current)[step]?.scrollIntoView({ block: "nearest" });
}

/** Opens one finding, and closes the others. @param {HTMLDetailsElement} cause */
function open(cause) {
  for (const other of causes) other.open = other === cause;
  if (cause.matches(".extra")) cause.parentElement?.classList.remove("folded");
  walk(cause, 0);
  cause.scrollIntoView({ block: "nearest" });
  one("summary", cause).focus({ preventScroll: true });
}

function close() {
  if (current) current.open = false;
  darken();
}

/** @type {(cause: HTMLDetailsElement, index: number) => void} */
function showCase(cause, index) {
  all(".case", cause).forEach((each, i) => (each.hidden = i !== index));
  walk(cause, 0);
}

for (const cause of causes) {
  one("summary", cause).addEventListener("click", (event) => {
    event.preventDefault();
    current = cause;
    if (cause.open) close();
    else open(cause);
  });
  const places = cause.querySelector("select");
  places?.addEventListener("change", () => showCase(cause, places.selectedIndex));
  cause.addEventListener("click", ({ target }) => {
    if (!(target instanceof Element)) return;
    const item = target.closest("li");
    const by = target.getAttribute("data-move");
    if (item) walk(cause, stepsOf(cause).indexOf(item));
    else if (by && cause === current) move(Number(by));
    else if (by) walk(cause, 0);
  });
}

// A property with many causes must not push the other verdicts out of sight.
for (const verdict of all(".verdict")) {
  const extra = all(".cause", verdict).slice(unfolded);
  if (extra.length < 2) continue;
  for (const cause of extra) cause.classList.add("extra");
  const unfold = () => {
    verdict.classList.remove("folded");
    one("summary", extra[0]).focus();
  };
  verdict.classList.add("folded");
  verdict.append(button(`Show ${extra.length.toLocaleString("en")} more`, unfold, "unfold live"));
}

// Routers and sessions.

const text = (/** @type {Text} */ i) => data.texts[i];
const nameOf = (/** @type {number} */ node) => text(data.nodes[node][0]);
const boxOf = (/** @type {number} */ node) => data.nodes[node][3];
const checksOf = (/** @type {number} */ list) => data.lists[list].map((i) => data.checks[i]);
const worstOf = (/** @type {number} */ list) => checksOf(list).reduce((worst, [, , , status, cause]) => Math.max(worst, cause < 0 ? 0 : status), 0);

/** @type {(session: number[]) => End[]} */
const endsOf = (session) =>
  [1, 8].map((at) => {
    const [node, neighbor, file, line, imports, exports, checks] = session.slice(at);
    return { node, neighbor, file, line, imports, exports, checks };
  });
const nodesOf = (/** @type {number[]} */ session) => [session[1], session[8]];
const troubleOf = (/** @type {number[]} */ session) => Math.max(worstOf(session[7]), worstOf(session[14]));

/** @type {(file: Text, line: number) => Content} */
const cite = (file, line) => (text(file) ? make("cite", "", line ? `${text(file)}:${line}` : text(file)) : "");

/** @type {(...cells: Content[]) => HTMLElement} */
const row = (...cells) => make("tr", "", ...cells.map((cell) => make("td", "", cell)));

/** @type {(status: number, word?: Content) => Content} */
function outcome(status, word = outcomes[status]) {
  if (status === 0) return "";
  const element = make("span", "outcome", make("span", "sign", signs[status]), word);
  element.dataset.status = statuses[status];
  return element;
}

/** A table that grows as it is asked to. @type {<T>(items: T[], toRow: (item: T) => HTMLElement) => HTMLElement} */
function table(items, toRow) {
  const rows = make("table", "");
  const more = button("", () => grow());
  const grow = () => {
    rows.append(...items.slice(rows.children.length, rows.children.length + pageSize).map(toRow));
    more.textContent = `Show more (${(items.length - rows.children.length).toLocaleString("en")} left)`;
    more.hidden = rows.children.length === items.length;
  };
  grow();
  return make("div", "", rows, more);
}

/** @type {(items: unknown[], title: string, content: () => Content) => Content[]} */
const section = (items, title, content) => (items.length > 0 ? [make("h4", "", title), content()] : []);

/** Opens the finding of a check, at its own place if that is told. @type {(verdict: number, index: number, place: string) => void} */
function openFinding(verdict, index, place) {
  const cause = /** @type {HTMLDetailsElement} */ (one(`#v${verdict}-${index}`));
  if (cause.closest("[hidden]")) {
    search.value = "";
    for (const box of filters) box.checked = true;
    filter();
  }
  open(cause);
  const places = cause.querySelector("select");
  if (!places) return;
  places.selectedIndex = Math.max(0, [...places.options].findIndex((option) => option.text === place));
  showCase(cause, places.selectedIndex);
}

/** Invariants and checks by property, those with findings first. @type {(list: number, place: string) => HTMLElement} */
function checkTable(list, place) {
  const checks = checksOf(list);
  const troubled = new Set(checks.filter(([, , , , cause]) => cause >= 0).map(([verdict]) => verdict));
  checks.sort((a, b) => Number(troubled.has(b[0])) - Number(troubled.has(a[0])) || a[0] - b[0] || Math.sign(a[3]) - Math.sign(b[3]));
  const rows = checks.flatMap(([verdict, name, words, status, cause], i) => {
    const result = cause < 0 ? outcome(status) : outcome(status, button(outcomes[status], () => openFinding(verdict, cause, place)));
    const own = row(text(name), result, make("code", "", text(words)));
    if (i > 0 && checks[i - 1][0] === verdict) return [own];
    const heading = make("td", "", one(`#v${verdict} .name`).textContent ?? "");
    heading.setAttribute("colspan", "3");
    return [make("tr", "heading", heading), own];
  });
  return table(rows, (each) => each);
}

/** Those with findings come first. @type {<T>(items: T[], trouble: (item: T) => number) => T[]} */
const worstFirst = (items, trouble) =>
  items.map((item) => ({ item, status: trouble(item) })).sort((a, b) => b.status - a.status).map(({ item }) => item);

/** @type {(nodes: number[]) => HTMLElement} */
function nodeTable(nodes) {
  const trouble = data.nodes.map((node) => worstOf(node[6]));
  for (const session of data.sessions) for (const n of nodesOf(session)) trouble[n] = Math.max(trouble[n], troubleOf(session));
  return table(worstFirst(nodes, (n) => trouble[n]), (n) => row(button(nameOf(n), () => showNode(n)), outcome(trouble[n]), text(data.nodes[n][1])));
}

/** Sessions, by their other end if they are all of one node. @type {(sessions: number[][], own?: number) => HTMLElement} */
function sessionTable(sessions, own) {
  return table(worstFirst(sessions, troubleOf), (session) => {
    const others = nodesOf(session).filter((n) => n !== own);
    const about = others.filter((n) => data.nodes[n][2]).map((n) => text(data.nodes[n][1]));
    const name = button(others.map(nameOf).join(" – ") || "itself", () => showSession(session));
    return row(name, outcome(troubleOf(session)), [text(session[0]), ...about].filter(Boolean).join(", "));
  });
}

/** Fills the panel, and picks out a box or link. @type {(title: string, boxes: number[], ...content: Content[]) => void} */
function show(title, boxes, ...content) {
  const hadFocus = panel.contains(document.activeElement);
  for (const part of all(".chosen")) part.classList.remove("chosen");
  if (network && boxes.length > 0) partsOf(network, boxes[0], boxes[1])[0]?.classList.add("chosen");
  panel.replaceChildren(...(title ? [make("h3", "", title, button("Close", showNothing, "close"))] : []), ...content);
  if (title && data.omitted > 0) panel.append(make("p", "note", `${count(data.omitted, "session")} of the network are not listed. With --verbose, all are.`));
  panel.scrollTop = 0;
  if (hadFocus) panel.focus({ preventScroll: true });
}

function showNothing() {
  if (network) show("", [], make("p", "note", "Choose a router or a session for its invariants, policies and checks."));
}

/** @param {number} n */
function showNode(n) {
  const [, about, external, box, file, line, checks] = data.nodes[n];
  const sessions = data.sessions.filter((session) => nodesOf(session).includes(n));
  if (external && sessions.length === 1) return showSession(sessions[0]);
  const own = sessions.flatMap(endsOf).filter((end) => end.node === n);
  const policies = [...new Map(own.flatMap((end) => [...data.policies[end.imports], ...data.policies[end.exports]]).map((p) => [p[0], p])).values()];
  show(nameOf(n), [box, box],
    make("p", "facts", make("span", "", text(about)), cite(file, line)),
    ...section(data.lists[checks], "Invariants and checks", () => checkTable(checks, nameOf(n))),
    ...section(sessions, count(sessions.length, "session"), () => sessionTable(sessions, n)),
    ...section(policies, "Policies", () => table(policies, ([name, where, at]) => row(make("code", "", text(name)), cite(where, at)))));
}

/** @type {(end: End, verb: string, list: number) => HTMLElement[]} */
function policyRows(end, verb, list) {
  if (data.nodes[end.node][2]) return [];
  const who = `${nameOf(end.node)} ${verb}`;
  const rows = data.policies[list].map(([name, file, line], i) => row(i ? "" : who, make("span", "", make("code", "", `${text(name)} `), cite(file, line))));
  return rows.length > 0 ? rows : [row(who, make("span", "note", "no named policy"))];
}

/** @param {number[]} session */
function showSession(session) {
  const ends = endsOf(session);
  const both = [ends, [ends[1], ends[0]]];
  if (data.nodes[ends[1].node][2]) both.reverse(); // what comes in from outside matters most
  const directions = worstFirst(both, ([from]) => worstOf(from.checks)).flatMap(([from, to]) => [
    make("h4", "", `${nameOf(from.node)} → ${nameOf(to.node)}`),
    make("table", "", ...policyRows(from, "exports by", from.exports), ...policyRows(to, "imports by", to.imports)),
    checkTable(from.checks, `${nameOf(from.node)} -> ${nameOf(to.node)}`),
  ]);
  const statements = ends.map(({ node, neighbor, file, line }) =>
    data.nodes[node][2]
      ? row(nameOf(node), text(data.nodes[node][1]) || "external")
      : row(button(nameOf(node), () => showNode(node)), make("span", "", make("code", "", text(neighbor) && `neighbor ${text(neighbor)} `), cite(file, line))));
  show(nodesOf(session).map(nameOf).join(" – "), nodesOf(session).map(boxOf), make("p", "facts", text(session[0])), make("table", "", ...statements), ...directions);
}

/** Shows what a box or a link stands for. @param {HTMLElement} part */
function showPart(part) {
  const boxes = (part.dataset.key ?? "").split("-").map(Number);
  const title = network?.querySelector(`[data-key="${part.dataset.key}"] title`)?.textContent ?? "";
  if (boxes[0] === boxes[1]) {
    const members = [...data.nodes.keys()].filter((n) => boxOf(n) === boxes[0]);
    return members.length === 1 ? showNode(members[0]) : show(title, boxes, nodeTable(members));
  }
  const sessions = data.sessions.filter((session) => boxes.every((box) => nodesOf(session).map(boxOf).includes(box)));
  return sessions.length === 1 ? showSession(sessions[0]) : show(title, boxes, sessionTable(sessions));
}

for (const part of network ? all("[data-key]", network) : []) {
  part.addEventListener("click", () => showPart(part));
  if (!part.matches(".box")) continue;
  // The keyboard reaches sessions through their routers.
  part.setAttribute("tabindex", "0");
  part.setAttribute("role", "button");
  part.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    showPart(part);
    panel.focus({ preventScroll: true });
  });
}

// Search and filters.

const filters = /** @type {HTMLInputElement[]} */ (all("#filters input"));
const marksOf = (/** @type {HTMLElement} */ cause) => (cause.dataset.marks ?? "").split(" ").filter(Boolean);
const wordsSought = () => search.value.toLowerCase().split(/\s+/).filter(Boolean);

/** @type {Map<Element, string>} */
const contents = new Map();

/** What a search sees of an element: its text, without the controls. @param {Element} element */
function contentOf(element) {
  if (!contents.has(element)) {
    const walker = document.createTreeWalker(element, NodeFilter.SHOW_TEXT);
    const parts = [];
    while (walker.nextNode()) if (!walker.currentNode.parentElement?.closest(".stepper")) parts.push(walker.currentNode.nodeValue);
    contents.set(element, parts.join(" ").toLowerCase());
  }
  return contents.get(element) ?? "";
}

/** Hides what the search and the filters leave out, in the drawing too. */
function filter() {
  const words = wordsSought();
  const matches = (/** @type {Element[]} */ ...elements) => words.every((word) => elements.some((element) => contentOf(element).includes(word)));
  const wanted = (/** @type {HTMLElement} */ element) => !filters.some((box) => box.value === element.dataset.status && !box.checked);
  /** @type {Map<string, number>} */
  const marks = new Map();
  for (const verdict of all(".verdict")) {
    const claim = one(".claim", verdict);
    const own = all(".cause", verdict);
    for (const cause of own) {
      cause.hidden = !wanted(cause) || !matches(claim, cause);
      for (const key of cause.hidden ? [] : marksOf(cause)) marks.set(key, Math.max(marks.get(key) ?? 0, statuses.indexOf(cause.dataset.status ?? "")));
    }
    verdict.hidden = own.length > 0 ? own.every((cause) => cause.hidden) : !wanted(verdict) || !matches(claim);
  }
  one("#verdicts").classList.toggle("whole", words.length === 0 && filters.every((box) => box.checked));
  one("#nothing").hidden = all(".verdict").some((verdict) => !verdict.hidden);
  for (const warning of all("#warnings li")) warning.hidden = !matches(warning);
  for (const warnings of all("#warnings")) warnings.hidden = !warnings.querySelector("li:not([hidden])");
  for (const part of network ? all("[data-key]", network) : []) {
    const status = marks.get(part.dataset.key ?? "") ?? 0;
    part.dataset.status = statuses[status];
    for (const sign of all(".sign", part)) sign.textContent = signs[status];
  }
  if (current?.hidden) close();
}

/** Lists the routers and neighbors that the search names, and the sessions whose address or policy it does. */
function lookUp() {
  const words = wordsSought();
  if (!network || words.length === 0) return showNothing();
  const hits = words.map((word) => data.texts.map((each) => each.toLowerCase().includes(word)));
  const matches = (/** @type {Text[]} */ texts) => hits.every((hit) => texts.some((i) => hit[i]));
  const nodes = [...data.nodes.keys()].filter((n) => matches([data.nodes[n][0], data.nodes[n][1]]));
  const found = new Set(nodes);
  const sessions = data.sessions.filter((session) => !nodesOf(session).some((n) => found.has(n)) && matches(endsOf(session).flatMap((end) =>
    [data.nodes[end.node][0], end.neighbor, ...[...data.policies[end.imports], ...data.policies[end.exports]].map(([name]) => name)])));
  show(nodes.length + sessions.length > 0 ? "In the network" : "Nothing in the network matches", [],
    ...section(nodes, `Routers and neighbors: ${nodes.length.toLocaleString("en")}`, () => nodeTable(nodes)),
    ...section(sessions, `Sessions: ${sessions.length.toLocaleString("en")}`, () => sessionTable(sessions)));
}

for (const box of filters) box.addEventListener("change", filter);
search.addEventListener("input", () => {
  filter();
  lookUp();
});

// Keys and printing.

/** Opens the finding after or before the current one. @param {1 | -1} by */
function turn(by) {
  const shown = causes.filter((cause) => !cause.hidden);
  const at = current ? shown.indexOf(current) : -1;
  const next = at < 0 ? shown.at(by > 0 ? 0 : -1) : shown[current?.open ? at + by : at];
  if (next) open(next);
}

function escape() {
  if (search.value) {
    search.value = "";
    filter();
  } else if (!panel?.querySelector("h3")) {
    close();
  }
  if (document.activeElement === search) search.blur();
  showNothing();
}

/** @type {Record<string, () => void>} */
const keys = { "/": () => search.focus(), j: () => turn(1), k: () => turn(-1), ArrowRight: () => move(1), ArrowLeft: () => move(-1), Escape: escape };

document.addEventListener("keydown", (event) => {
  if (event.target === search && event.key === "Enter") {
    event.preventDefault(); // or the key would go on to the finding that gets the focus, and close it
    return turn(1);
  }
  const typing = event.target === search || (event.target instanceof HTMLSelectElement && !event.key.startsWith("Arrow"));
  if (event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(keys, event.key) || (typing && event.key !== "Escape")) return;
  event.preventDefault();
  keys[event.key]();
});

/** What was opened only to be printed. @type {HTMLElement[]} */
let printed = [];
addEventListener("beforeprint", () => {
  printed = all("details:not([open])");
  for (const details of printed) details.setAttribute("open", "");
});
addEventListener("afterprint", () => {
  for (const details of printed) details.removeAttribute("open");
});

document.documentElement.classList.add("scripted");
showNothing();
// With nothing else to look at, a wheel is shown at once.
if (!network && causes[0]?.querySelector(".wheel")) {
  causes[0].open = true;
  walk(causes[0], 0);
}
