// Words and elements. Whatever comes from the gateway enters the page only as a text node.

export const OLD_S = 5;

export const byId = (id) => document.getElementById(id);

export function element(tag, className = "", ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

// Leaves equal text alone, so that it stays selected and is not read aloud again.
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

// Text between backticks is a command.
export function setProse(node, text) {
  if (node.dataset.text === text) return;
  node.dataset.text = text;
  node.replaceChildren(...text.split("`").map((part, i) => (i % 2 ? element("code", "", part) : part)));
}

export function setLength(list, length, make) {
  while (list.children.length > length) list.lastElementChild.remove();
  while (list.children.length < length) list.append(make());
}

export function duration(seconds) {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  if (seconds < 172800) return `${Math.round(seconds / 3600)} hours`;
  return `${Math.round(seconds / 86400)} days`;
}

export function amount(value, unit, divisor = 1, digits = 0) {
  return typeof value === "number" ? `${(value / divisor).toFixed(digits)} ${unit}` : "–";
}

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const verdictOf = (battery) => capital(battery.verdict || "unknown");
export const severityOf = (battery) => Math.floor(battery.severity ?? 1);
export const nameOf = (battery) => battery.name || battery.serial || battery.bus || battery.id;

// The summary can hide a very low cell, so the wider of the two spreads counts.
export function spreadOf({ cells_mv: cells, spread_mv: summary }) {
  return cells?.length ? Math.max(Math.max(...cells) - Math.min(...cells), summary ?? 0) : summary;
}

// The spread that the verdict speaks of, if it speaks of one.
export function judgedSpreadOf(battery) {
  return battery.judged_highest_mv ? battery.judged_highest_mv - battery.judged_lowest_mv : battery.spread_mv ?? spreadOf(battery);
}

// A remote battery's news is slower to come.
export function isOld(battery, lateS) {
  return Boolean(battery.silent) || lateS > OLD_S || battery.age_s > (battery.remote ? 3 : 1) * OLD_S + (battery.period_s ?? 1) - 1;
}
