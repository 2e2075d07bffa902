// The page's scripts are joined in order of name. Users' text enters only as text nodes.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "style") for (const entry of Object.entries(value)) node.style.setProperty(...entry);
    else if (name.startsWith("on")) node[name] = value;
    else node.setAttribute(name, value);
  }
  for (const child of children.flat()) node.append(child);
  return node;
}

const html = (tag, attributes = {}, ...children) => build(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const quiet = (text, tag = "span") => html(tag, { class: "quiet" }, text);

// visible spells out control characters and direction overrides.
const visible = (text) =>
  text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (c) => "\\u" + c.charCodeAt(0).toString(16).padStart(4, "0"));
const count = (n, noun) => `${Math.round(n).toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
const percent = (x) => (100 * x).toFixed(x > 0 && x < 0.00095 ? 2 : 1) + "%";
const greatest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const label = (k, words) => data.topics[k].words.slice(0, words).map(([w]) => visible(data.words[w].text)).join(" ");

// barRow is a row of a list of class "rows". Each bar is [class, from, to], within 0 to 1.
function barRow(name, bars, value, title) {
  const draw = ([kind, from, to]) => html("i", { class: kind, style: { "--from": `${100 * from}%`, "--size": `${100 * (to - from)}%` } });
  return html("li", {}, html("bdi", { class: "cut", title: name }, name), html("span", { class: "track", title }, bars.map(draw)), quiet(value));
}
