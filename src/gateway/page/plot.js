// The plots of a battery's history.
import { byId, setText, spreadOf } from "./show.js";

const LOCKOUT_MV = 500;
const GAP_STEPS = 2.5; // readings in neighbouring slots are up to two steps apart
const MARGIN = { left: 36, right: 6, top: 8, bottom: 20 };

function add(svg, tag, attributes, text = "") {
  const made = document.createElementNS(svg.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  svg.append(made);
}

// Times are told as ages, which are right even where the gateway's date is not.
function timeLabels(spanS) {
  if (spanS <= 3600) return ["1 hour ago", "30 min", "now"];
  return spanS <= 86400 ? ["1 day ago", "12 hours", "now"] : ["2 weeks ago", "1 week", "now"];
}

function trace(history, valueOf, x, y) {
  let path = "";
  let lastS = -Infinity;
  for (const point of history.points) {
    const value = valueOf(point);
    if (value === undefined) continue;
    const place = `${x(point.time_s).toFixed(1)} ${y(value).toFixed(1)}`;
    // A reading on its own shows as a dot.
    path += point.time_s - lastS > GAP_STEPS * Math.max(history.step_s, history.period_s ?? 0) ? `M${place}h0.1` : `L${place}`;
    lastS = point.time_s;
  }
  return path;
}

function draw(svg, history, { leastMv, mostMv, label, lines, limitMv }) {
  const { width, height } = svg.getBoundingClientRect();
  const [left, right, bottom] = [MARGIN.left, width - MARGIN.right, height - MARGIN.bottom];
  const stepMv = [20, 50, 100, 200, 500, 1000, 5000].find((each) => (mostMv - leastMv) / each <= 5.5) ?? 20000;
  const fromMv = Math.floor(leastMv / stepMv) * stepMv;
  const toMv = Math.ceil(mostMv / stepMv) * stepMv;
  const x = (timeS) => right - ((right - left) * (history.now_s - timeS)) / history.span_s;
  const y = (mv) => bottom - ((bottom - MARGIN.top) * (mv - fromMv)) / (toMv - fromMv);

  for (let mv = fromMv; mv <= toMv; mv += stepMv) {
    add(svg, "path", { class: "grid", d: `M${left} ${y(mv)}H${right}` });
    add(svg, "text", { x: left - 5, y: y(mv) + 4, "text-anchor": "end" }, label(mv));
  }
  timeLabels(history.span_s).forEach((text, i) => {
    add(svg, "text", { x: left + ((right - left) * i) / 2, y: height - 4, "text-anchor": ["start", "middle", "end"][i] }, text);
  });
  if (limitMv) {
    add(svg, "path", { class: "limit", d: `M${left} ${y(limitMv)}H${right}` });
    add(svg, "text", { class: "limit", x: right, y: y(limitMv) - 5, "text-anchor": "end" }, `locks out at ${limitMv} mV`);
  }
  for (const [kind, valueOf] of lines) add(svg, "path", { class: kind, d: trace(history, valueOf, x, y) });
}

const valuesOf = (history, lines) => lines.flatMap(([, valueOf]) => history.points.map(valueOf)).filter(Number.isFinite);

function cellLines(history) {
  const latest = history.points.filter((point) => point.cells_mv).pop()?.cells_mv;
  const summary = (key) => (point) => (point.cells_mv ? undefined : point[key]);
  const lines = [["cell", summary("highest_cell_mv")], ["main", summary("lowest_cell_mv")]];
  if (!latest) return { lines, legend: "the lowest and the highest, in V" };
  const lowest = latest.indexOf(Math.min(...latest));
  const lineOf = (i) => [i === lowest ? "main" : "cell", (point) => point.cells_mv?.[i]];
  lines.push(...[...latest.keys()].filter((i) => i !== lowest).map(lineOf), lineOf(lowest));
  return { lines, legend: `in V; the bold line is cell ${lowest + 1}, the lowest` };
}

export function showPlots(history) {
  byId("spread-plot").replaceChildren();
  byId("cell-plot").replaceChildren();
  setText(byId("legend"), "");
  if (!history) return;

  const spread = [["main", spreadOf]];
  const mostMv = Math.max(LOCKOUT_MV + 50, ...valuesOf(history, spread));
  draw(byId("spread-plot"), history, { leastMv: 0, mostMv, label: String, lines: spread, limitMv: LOCKOUT_MV });

  const { lines, legend } = cellLines(history);
  const values = valuesOf(history, lines);
  setText(byId("legend"), legend);
  draw(byId("cell-plot"), history, {
    leastMv: values.length ? Math.max(0, Math.min(...values) - 30) : 3000,
    mostMv: values.length ? Math.max(...values) + 30 : 4200,
    label: (mv) => (mv / 1000).toFixed(2),
    lines,
  });
}
