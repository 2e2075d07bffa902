// The heading, and the panels about the fit.
function showSummary() {
  const { info } = data, topics = count(data.topics.length, "topic");
  const names = info.options?.corpus?.map((path) => visible(path.split(/[\\/]/).filter(Boolean).at(-1) ?? path)) ?? [];
  document.title = byId("title").textContent = names.length === 1 && names[0] !== "-" ? `${topics} in ${names[0]}` : topics;
  byId("summary").append([count(info.documents, "document"), count(info.tokens, "token"), count(data.vocabularySize, "distinct word")].join(" · "));
  build(byId("warnings"), {}, (info.warnings ?? []).map((text) => html("li", {}, "Warning: " + visible(text))));
  build(byId("command"), {}, visible(data.command).split(/(?<= )(?=-)/).map((part) => html("span", {}, part)));
  byId("command").hidden = !data.command;
  const stops = { converged: "converged", passes: "reached its number of passes", time: "reached its time limit", interrupted: "was interrupted" };
  const facts = [
    ["Algorithm", info.algorithm],
    ["Passes", `${info.passes}, and then it ${stops[info.stop] ?? "stopped"}`],
    ["Priors", ["alpha", "gamma", "eta"].filter((name) => info[name]).map((name) => `${name} ${Number(info[name].toPrecision(4))}`).join(", ")],
    ...(info.notes ?? []).map((note) => ["Note", note]),
  ];
  build(byId("settings"), {}, facts.map(([name, value]) => [html("dt", {}, name), html("dd", {}, visible(value))]));
}

function showTrace() {
  const trace = data.trace ?? [], last = trace.at(-1);
  byId("trace").hidden = !last;
  if (!last) return;
  const plain = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 5 }).format;
  const series = [["objective", "Objective"], ["topics", "Topics"], ["heldout", "Held-out score"]].filter(([key]) => key in last);
  const panels = series.map(([, name]) => html("div", {}, html("h3", {}, name)));
  byId("trace").replaceChildren(...panels);
  series.forEach(([key, name], i) => panels[i].append(lineChart(
    trace.filter((pass) => key in pass).map((pass) => ({ x: pass.seconds, y: pass[key], title: `Pass ${pass.pass}: ${pass[key]}` })), {
      width: panels[i].clientWidth, height: 170, name: `${name} against time, ending at ${last[key]}`, format: plain,
      marks: ticks(trace[0].seconds, last.seconds, 5).map((at) => [at, `${at} s`]), ...(key === "topics" && { floor: 0, leastStep: 1 }),
    })));
}
