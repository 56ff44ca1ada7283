"use strict";
// Steps through a run. Text from the program only ever becomes textContent.
(() => {
  const byId = (id) => document.getElementById(id);
  const course = JSON.parse(byId("course").textContent);
  if (course.steps.length === 0) return;

  const mostListed = 300;
  const drawnNodes = [...document.querySelectorAll(".node")];
  // rows holds the tables after the step that is shown, by the text of each row.
  const rows = new Map();
  let shown = -1;

  function apply(step, forward) {
    for (const change of step.changes) {
      if (change.added === forward) rows.set(change.text, change);
      else rows.delete(change.text);
    }
  }

  function element(tag, text, className = "") {
    return Object.assign(document.createElement(tag), { textContent: text, className });
  }

  function items(changes, item) {
    const listed = changes.slice(0, mostListed).map(item);
    if (changes.length > mostListed) listed.push(element("li", `and ${changes.length - mostListed} more`, "note"));
    return listed;
  }

  function drawNetwork(step) {
    if (drawnNodes.length === 0) return;
    const changed = new Set(step.changes.map((change) => change.node));
    drawnNodes.forEach((node, i) => node.classList.toggle("changed", changed.has(i)));
    const point = (i) => `${drawnNodes[i].dataset.x} ${drawnNodes[i].dataset.y}`;
    const path = document.createElementNS(byId("links").namespaceURI, "path");
    const links = [...rows.values()].filter((row) => row.to >= 0);
    path.setAttribute("d", links.map((row) => `M${point(row.node)}L${point(row.to)}`).join(""));
    byId("links").replaceChildren(path);
  }

  function drawTables(step, wanted) {
    const fresh = new Set(step.changes.map((change) => change.text));
    const sorted = [...rows.values()].filter(wanted).sort((a, b) => (a.text < b.text ? -1 : 1));
    byId("tables").replaceChildren();
    for (const [name, table] of Map.groupBy(sorted, (row) => row.table)) {
      const list = element("ul", "");
      list.append(...items(table, (row) => element("li", row.text, fresh.has(row.text) ? "added" : "")));
      byId("tables").append(element("h3", name), list);
    }
  }

  function show(target) {
    target = Math.max(0, Math.min(course.steps.length - 1, target));
    while (shown < target) apply(course.steps[++shown], true);
    while (shown > target) apply(course.steps[shown--], false);

    const step = course.steps[shown];
    const node = Number(byId("node").value);
    const wanted = (row) => node < 0 || row.node === node;
    byId("slider").value = shown;
    byId("where").textContent = `Step ${shown + 1} of ${course.steps.length}, at ${step.time}`;
    byId("back").disabled = shown === 0;
    byId("next").disabled = shown === course.steps.length - 1;
    for (const cursor of document.querySelectorAll(".cursor")) cursor.setAttribute("transform", `translate(${step.x} 0)`);
    const line = (change) => element("li", (change.added ? "+ " : "- ") + change.text, change.added ? "added" : "removed");
    byId("changes").replaceChildren(...items(step.changes.filter(wanted), line));
    drawTables(step, wanted);
    drawNetwork(step);
  }

  course.nodes.forEach((name, i) => byId("node").append(new Option(name, i)));
  drawnNodes.forEach((node, i) => node.addEventListener("click", () => {
    byId("node").value = Number(byId("node").value) === i ? -1 : i;
    show(shown);
  }));
  byId("slider").max = course.steps.length - 1;
  byId("slider").addEventListener("input", (event) => show(Number(event.target.value)));
  byId("node").addEventListener("change", () => show(shown));
  byId("back").addEventListener("click", () => show(shown - 1));
  byId("next").addEventListener("click", () => show(shown + 1));
  document.addEventListener("keydown", (event) => {
    if (event.target.matches("input, select")) return;
    if (event.key === "ArrowLeft") show(shown - 1);
    if (event.key === "ArrowRight") show(shown + 1);
  });
  byId("partial").hidden = !course.partial;
  byId("stepper").hidden = false;
  show(0);
})();
