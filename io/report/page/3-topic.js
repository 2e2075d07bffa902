// The panels of the chosen topic.
let chosen = 0;

function showWords() {
  const lambda = Number(byId("relevance").value), topic = data.topics[chosen];
  byId("lambda").value = `λ = ${lambda.toFixed(1)}`;
  const words = topic.words.map(([w, p]) => {
    const { text, f } = data.words[w];
    return { text: visible(text), p, f, weight: (p + 1e-18) / (f + 1e-18) ** (1 - lambda) };
  }).sort((a, b) => b.weight - a.weight);
  if (byId("view-cloud").checked) return byId("words").replaceChildren(cloud(words.slice(0, 30)));
  const shown = words.slice(0, 16), top = greatest(shown.map((word) => word.f)) || 1;
  const row = ({ text, p, f }) => barRow(text, [["", 0, f / top], ["own", 0, Math.min(topic.share * p, f) / top]], percent(p),
    `${percent(Math.min((topic.share * p) / f, 1) || 0)} of its uses are in this topic`);
  byId("words").replaceChildren(html("ol", { class: "rows" }, shown.map(row)),
    quiet("A bar is all uses of the word, and its strong part is this topic's. The figure is the word's probability in the topic.", "p"));
}

const circles = [];

function drawMap(choose) {
  const nodes = data.topics.flatMap(({ place }, k) => {
    if (!place) return [];
    const [x, y, r] = place.map((value) => 1000 * value);
    circles[k] = svg("circle", { cx: x, cy: y, r, onclick: () => choose(k) }, svg("title", {}, `${k}: ${label(k, 6)}`));
    return r < 21 ? [circles[k]] : [circles[k], svg("text", { x, y, style: { "font-size": `${Math.min(r, 34)}px` } }, String(k))];
  });
  byId("map").append(svg("svg", { viewBox: "0 0 1000 1000", role: "img", "aria-label": "Map of the topics" }, nodes));
  if (circles.length < data.topics.length) byId("map-note").append(` The map has the ${count(circles.length, "largest topic")}.`);
}

function showNear(choose) {
  const near = data.topics[chosen].near ?? [], refocus = byId("near").contains(document.activeElement);
  circles.forEach((circle, k) => {
    circle.classList.toggle("chosen", k === chosen);
    circle.classList.toggle("near", near.some(([other]) => other === k));
  });
  const buttons = near.map(([k, similarity]) =>
    html("button", { type: "button", class: "cut", title: `Similarity ${similarity.toFixed(2)}`, onclick: () => choose(k) }, `${k} ${label(k, 2)}`));
  byId("near").replaceChildren(...(near.length ? [quiet("Most similar"), ...buttons] : []));
  if (refocus) buttons[0]?.focus();
}

function showDocuments() {
  const item = ([d, share]) => {
    const { id, caption, excerpt } = data.documents[d];
    return html("li", {},
      html("p", {}, html("b", {}, percent(share)), " ", html("bdi", {}, visible(caption ?? "")), " ", quiet(`id ${visible(id)}`, "bdi")),
      excerpt ? html("p", { class: "quiet", dir: "auto" }, visible(excerpt)) : []);
  };
  const documents = data.topics[chosen].documents;
  byId("documents").replaceChildren(documents ? html("ol", {}, documents.map(item)) : quiet("This report was made without the corpus.", "p"));
}

function showShares() {
  const column = data.shares?.[byId("column").selectedIndex];
  if (!column) return;
  const points = column.groups.map((g) => {
    const [y, low, high] = [g.share[chosen], g.low?.[chosen], g.high?.[chosen]], name = visible(g.label);
    const interval = g.low ? ` (${percent(low)} to ${percent(high)})` : "";
    return { x: g.at, y, low, high, name, title: `${name}: ${percent(y)}${interval} of ${count(g.documents, "document")}` };
  });
  if (column.ordered && points.length > 4) {
    return byId("shares").replaceChildren(lineChart(points, {
      width: byId("shares").clientWidth, height: 190, name: points.map((p) => p.title).join("; "), floor: 0,
      marks: points.map((p) => [p.x, p.name.replace(/ to .*|^week of /, "")]), format: (y) => Number((100 * y).toPrecision(6)) + "%",
    }));
  }
  if (!column.ordered) points.sort((a, b) => b.y - a.y);
  const top = greatest(points.map((p) => Math.max(p.y, p.high ?? 0))) || 1;
  const rows = points.map((p) => barRow(p.name, [["", 0, p.y / top], ["interval", (p.low ?? p.y) / top, (p.high ?? p.y) / top]], percent(p.y), p.title));
  const shown = rows.length > 15 ? 10 : rows.length, list = html("ol", { class: "rows" }, rows.slice(0, shown));
  const more = html("button", { type: "button", id: "all-groups" }, `Show all ${rows.length}`);
  more.onclick = () => {
    const all = list.children.length === shown;
    list.replaceChildren(...(all ? rows : rows.slice(0, shown)));
    more.textContent = all ? "Show fewer" : `Show all ${rows.length}`;
  };
  byId("shares").replaceChildren(list, ...(shown < rows.length ? [more] : []));
}

// saveShares offers the table that `stickbreak report --shares` writes, for the chosen column.
function saveShares() {
  const column = data.shares[byId("column").selectedIndex], lines = ["column,value,documents,topic,share,low,high\n"];
  const cell = (text) => `"${/^ *[=+\-@]/.test(text) && !Number.isFinite(Number(text)) ? "'" : ""}${visible(text).replaceAll('"', '""')}"`;
  for (const g of column.groups) {
    g.share.forEach((share, k) => lines.push([cell(column.name), cell(g.label), g.documents, k, share, g.low?.[k], g.high?.[k]].join(",") + "\n"));
  }
  const address = URL.createObjectURL(new Blob(lines, { type: "text/csv" }));
  html("a", { href: address, download: "shares.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60000);
}
