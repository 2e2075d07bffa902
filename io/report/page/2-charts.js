// ticks returns about n round values that cover low to high.
function ticks(low, high, n, leastStep = 0) {
  const rough = Math.max((high - low) / n || Math.abs(high) / n || 1, leastStep, Math.abs(high) * 1e-9);
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((factor) => unit * factor >= rough);
  const first = Math.floor(low / step), last = Math.max(Math.ceil(high / step), first + 1);
  return Array.from({ length: last - first + 1 }, (_, i) => Number(((first + i) * step).toPrecision(12)));
}

// lineChart draws points {x, y, low, high, title} in order of x. marks are the [x, text] of the x axis.
function lineChart(points, { width, height, name, marks, format, floor = Infinity, leastStep }) {
  const ys = points.flatMap((p) => [p.y, p.low ?? p.y, p.high ?? p.y]);
  const levels = ticks(Math.min(floor, least(ys)), greatest(ys), 4, leastStep);
  const left = 12 + 7 * greatest(levels.map((level) => format(level).length)), right = width - 12, bottom = height - 22;
  const [first, last] = [points[0].x, points.at(-1).x];
  const x = (at) => left + (right - left) * (last > first ? (at - first) / (last - first) : 0.5);
  const y = (value) => bottom - ((bottom - 8) * (value - levels[0])) / (levels.at(-1) - levels[0]);
  const path = (key) => points.map((p) => `${x(p.x).toFixed(1)},${y(p[key] ?? p.y).toFixed(1)}`);
  let taken = -Infinity;
  const labels = marks.filter(([at]) => at >= first && at <= last).flatMap(([at, text]) => {
    const half = 3.6 * text.length, middle = Math.max(half, Math.min(x(at), width - half));
    if (middle - half < taken) return [];
    taken = middle + half + 24;
    return [svg("line", { class: "grid", x1: x(at), x2: x(at), y1: bottom, y2: bottom + 5 }),
      svg("text", { x: middle, y: height - 4, "text-anchor": "middle" }, text)];
  });
  return svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": name },
    levels.flatMap((level) => [
      svg("line", { class: "grid", x1: left, x2: right, y1: y(level), y2: y(level) }),
      svg("text", { x: left - 6, y: y(level) + 4, "text-anchor": "end" }, format(level))]),
    labels,
    svg("polygon", { class: "band", points: [...path("high"), ...path("low").reverse()].join(" ") }),
    svg("polyline", { class: "curve", points: path("y").join(" ") }),
    points.length > 70 ? [] : points.map((p) => svg("circle", { class: "point", cx: x(p.x), cy: y(p.y), r: 3 }, svg("title", {}, p.title))));
}

// cloud places words {text, weight}, heaviest first, along a spiral.
function cloud(words) {
  const ruler = document.createElement("canvas").getContext("2d"), boxes = [];
  const free = (a) => boxes.every((b) => Math.abs(a.x - b.x) > a.w + b.w || Math.abs(a.y - b.y) > a.h + b.h);
  for (const { text, weight } of words) {
    const size = 12 + 30 * Math.sqrt(weight / words[0].weight), shown = text.length > 30 ? [...text].slice(0, 30).join("") + "…" : text;
    ruler.font = `${size}px system-ui, sans-serif`;
    const box = { shown, size, x: 0, y: 0, w: ruler.measureText(shown).width / 2 + 4, h: size * 0.55 };
    for (let angle = 0; !free(box); angle += 0.2) [box.x, box.y] = [angle * Math.cos(angle), 1.1 * angle * Math.sin(angle)];
    boxes.push(box);
  }
  const w = Math.max(200, ...boxes.map((b) => Math.abs(b.x) + b.w)), h = Math.max(200, ...boxes.map((b) => Math.abs(b.y) + b.h));
  return svg("svg", { class: "cloud", viewBox: [-w, -h, 2 * w, 2 * h].join(" "), role: "img", "aria-label": words.map((word) => word.text).join(", ") },
    boxes.map((b) => svg("text", { x: b.x, y: b.y, style: { "font-size": `${b.size}px` } }, b.shown)));
}
