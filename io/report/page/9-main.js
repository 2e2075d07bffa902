// The list of topics, its search, and what ties the panels together.
const list = byId("topics"), largest = greatest(data.topics.map((topic) => topic.share));
const items = data.topics.map(({ share }, k) =>
  html("li", { id: `item-${k}`, role: "option", "aria-selected": false, style: { "--size": share / largest }, onclick: () => choose(k) },
    quiet(String(k)), html("bdi", { title: label(k, 12) }, label(k, 7)), quiet("")));
let listed = [], searchable;

function choose(k) {
  items[chosen].setAttribute("aria-selected", false);
  const item = items[(chosen = k)];
  item.setAttribute("aria-selected", true);
  if (!item.isConnected) {
    byId("search").value = "";
    search();
  }
  list.setAttribute("aria-activedescendant", item.id);
  list.scrollTop = Math.max(Math.min(list.scrollTop, item.offsetTop), item.offsetTop + item.offsetHeight - list.clientHeight);
  byId("topic-title").replaceChildren(`Topic ${k}: `, html("bdi", {}, label(k, 4)), " ", quiet(`${percent(data.topics[k].share)} of all tokens`));
  showWords();
  showNear(choose);
  showShares();
  showDocuments();
  if (location.hash || k > 0) history.replaceState(null, "", `#${k}`);
}

const fold = (text) => text.normalize("NFKD").replace(/[\u0300-\u036f]/g, "").toLowerCase().replaceAll("_", " ").trim();

// matches returns the words that equal a term or, failing that, start with it or hold it.
function matches(term) {
  searchable ??= data.words.map((word) => fold(word.text));
  for (const test of [(text) => text === term, (text) => text.startsWith(term), (text) => text.includes(term)]) {
    const found = searchable.flatMap((text, w) => (test(text) ? [w] : []));
    if (found.length) return found;
  }
  return [];
}

// holders returns [topic, its part of the words' uses], largest first.
function holders(words) {
  const parts = new Map(), wanted = new Set(words), total = words.reduce((sum, w) => sum + data.words[w].f, 1e-30);
  const add = (k, uses) => parts.set(k, (parts.get(k) ?? 0) + uses / total);
  for (const w of words) for (const [k, part] of data.words[w].in) add(k, part * data.words[w].f);
  data.topics.forEach((topic, k) => {
    for (const [w, p] of topic.words) if (wanted.has(w) && !data.words[w].in.some(([other]) => other === k)) add(k, p * topic.share);
  });
  return [...parts].sort((a, b) => b[1] - a[1]);
}

function search() {
  const query = fold(byId("search").value);
  let rows = data.topics.map(({ share }, k) => [k, share]), message = "Largest first. Arrow keys move, and / finds.";
  if (/^\d+$/.test(query) && Number(query) < items.length) {
    [rows, message] = [[rows[Number(query)]], `Topic ${Number(query)}`];
  } else if (query) {
    const whole = matches(query), words = whole.length ? whole : [...new Set(query.split(/\s+/).flatMap(matches))];
    const names = words.slice(0, 3).map((w) => `“${visible(data.words[w].text)}”`).join(", ") + (words.length > 3 ? " and more" : "");
    rows = holders(words);
    message = words.length ? `${count(rows.length, "topic")}, by their part of the uses of ${names}` : "No such word is in this report.";
  }
  listed = rows.map(([k]) => k);
  for (const [k, figure] of rows) items[k].lastChild.textContent = percent(figure);
  list.replaceChildren(...listed.map((k) => items[k]));
  const found = new Set(listed);
  circles.forEach((circle, k) => circle.classList.toggle("faded", !found.has(k)));
  byId("found").textContent = message;
}

function move(event) {
  const steps = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, ...(event.target === list && { Home: -Infinity, End: Infinity }) };
  if (!(event.key in steps) || !listed.length) return;
  event.preventDefault();
  choose(listed[Math.max(0, Math.min(listed.indexOf(chosen) + steps[event.key], listed.length - 1))]);
}

const linked = () => (/^#\d+$/.test(location.hash) ? Math.min(Number(location.hash.slice(1)), items.length - 1) : 0);

list.onkeydown = byId("search").onkeydown = move;
byId("search").oninput = () => {
  search();
  if (listed.length) choose(byId("search").value ? listed[0] : chosen);
};
byId("relevance").oninput = byId("view-bars").onchange = byId("view-cloud").onchange = showWords;
byId("column").onchange = showShares;
byId("download").onclick = saveShares;
addEventListener("hashchange", () => choose(linked()));
addEventListener("resize", () => {
  showShares();
  showTrace();
});
addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target === byId("search")) return;
  event.preventDefault();
  byId("search").select();
  byId("search").focus();
});

build(byId("column"), {}, (data.shares ?? []).map((column) => html("option", {}, visible(column.name))));
byId("shares-section").hidden = !data.shares;
showSummary();
drawMap(choose);
search();
choose(linked());
showTrace();
