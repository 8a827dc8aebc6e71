// The list of batteries, in the gateway's order: the worst first.
import { amount, byId, duration, element, isOld, judgedSpreadOf, nameOf, setLength, setText, severityOf, verdictOf } from "./show.js";

const ROWS_AT_ONCE = 50;
let mostRows = ROWS_AT_ONCE;

export function showMoreRows() {
  mostRows += ROWS_AT_ONCE;
}

function newRow() {
  const parts = [element("strong"), element("span"), element("span", "small"), element("span", "small")];
  return element("li", "", element("a", "card", ...parts));
}

export function showFleet(batteries, lateS) {
  const wanted = byId("filter").value.trim().toLowerCase();
  const found = batteries.filter((each) => `${nameOf(each)} ${each.serial ?? ""} ${each.gateway} ${each.verdict}`.toLowerCase().includes(wanted));
  const shown = found.slice(0, mostRows);
  const troubled = batteries.filter((each) => severityOf(each) > 1).length;
  const unheard = batteries.filter((each) => isOld(each, lateS)).length;

  document.title = batteries.length === 1 ? "1 battery" : `${batteries.length} batteries`;
  setText(byId("count"), document.title);
  setText(byId("tally"), `In need of attention: ${troubled}. Not heard now: ${unheard}.${wanted ? ` Found: ${found.length}.` : ""}`);
  setLength(byId("rows"), shown.length, newRow);
  shown.forEach((battery, i) => {
    const link = byId("rows").children[i].firstChild;
    const old = isOld(battery, lateS);
    link.href = `#${encodeURIComponent(battery.id)}`;
    link.dataset.severity = severityOf(battery);
    link.classList.toggle("old", old);
    [
      verdictOf(battery),
      amount(battery.soc, "%"),
      `${nameOf(battery)} on ${battery.gateway}`,
      old ? `${duration(battery.age_s + lateS)} ago` : `spread ${amount(judgedSpreadOf(battery), "mV")}`,
    ].forEach((text, part) => setText(link.children[part], text));
  });
  byId("more").hidden = shown.length === found.length;
  setText(byId("more"), `Show more (${found.length - shown.length} left)`);
}
