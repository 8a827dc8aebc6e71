// Polls the gateway, and chooses what to show.
import { get, pathOf } from "./api.js";
import { showBattery, showEvents } from "./battery.js";
import { showControls } from "./controls.js";
import { showFleet, showMoreRows } from "./fleet.js";
import { missingLink } from "./links.js";
import { showPlots } from "./plot.js";
import { OLD_S, byId, duration, element, isOld, setLength, setProse, setText } from "./show.js";

const POLL_MS = 1000;
const EVENTS_EVERY_MS = 3000;
const HISTORY_EVERY_MS = { hour: 10000, day: 60000, weeks: 60000 };
const HISTORY_RETRY_MS = 3000;

let batteries = null;
let gateway = null;
let logged = { id: null };
let heardAt = now();
let failure = null;
let span = "hour";
let plotted = { path: null };

// One of these clocks can stop while a phone sleeps, and the other can be set back.
function now() {
  return [Date.now(), performance.now()];
}

const secondsSince = (then) => Math.max(...now().map((ms, i) => ms - then[i])) / 1000;

function noticeFor(battery, lateS) {
  if (lateS > OLD_S || (failure && !batteries)) {
    const age = batteries ? ` What you see is at least ${duration(lateS)} old.` : "";
    return [401, 403].includes(failure?.status)
      ? `The gateway wants its token.${age} Open the address with the token again, or scan its QR code.`
      : `The gateway does not answer.${age} Check its power, and your Wi-Fi.`;
  }
  if (!battery || !isOld(battery, lateS)) return "";
  const link = battery.remote ? null : missingLink(gateway, battery.bus);
  let step = "Press its button, or check its wires.";
  if (link && !link.isBattery) step = `${link.title}. ${link.steps.at(-1)}`;
  else if (battery.offline) step = `Check that ${battery.gateway} is on, and that boostedd runs there.`;
  return `These values are old: the battery was last heard ${duration(battery.age_s + lateS)} ago. ${step}`;
}

async function followHistory(battery) {
  const base = `${pathOf(battery)}/history`;
  const path = `${base}?span=${span}`;
  if (plotted.path !== path) {
    plotted = { path, dueMs: 0, history: null };
    byId("csv").href = `api/v1/${base}.csv?span=${span}`;
    byId("whole-csv").href = `api/v1/${base}.csv?span=all`;
    byId("csv").download = `battery-${battery.id}-${span}.csv`;
    setText(byId("history-note"), "");
    showPlots(null);
  }
  const mine = plotted;
  if (document.hidden || performance.now() < mine.dueMs) return;
  let note = "";
  let waitMs = HISTORY_EVERY_MS[span];
  mine.dueMs = Infinity;
  try {
    mine.history = { ...(await get(path)), period_s: battery.period_s };
    if (!mine.history.points.length) note = "Nothing was recorded in this time.";
    else if (!mine.history.saved) note = "This history is not being saved. The gateway has no state folder, or its disk is full.";
    else if (mine.history.points.length < 5) note = "The plots fill in as time passes.";
  } catch {
    note = "The history cannot be fetched, so the plots are not up to date.";
    waitMs = HISTORY_RETRY_MS;
  }
  mine.dueMs = performance.now() + waitMs;
  if (mine === plotted) {
    setText(byId("history-note"), note);
    showPlots(mine.history);
  }
}

async function followEvents(battery) {
  if (logged.id !== battery.id) {
    logged = { id: battery.id, dueMs: 0 };
    showEvents([]);
  }
  const mine = logged;
  if (battery.remote || document.hidden || performance.now() < mine.dueMs) return;
  mine.dueMs = Infinity;
  const events = await get(`${pathOf(battery)}/events`).catch(() => null);
  mine.dueMs = performance.now() + EVENTS_EVERY_MS;
  if (events && mine === logged) showEvents(events);
}

function showMissingLink() {
  const { title, steps } = missingLink(gateway);

  setText(byId("missing"), title);
  setLength(byId("steps"), steps.length, () => element("li"));
  steps.forEach((step, i) => setProse(byId("steps").children[i], step));
}

function show() {
  const lateS = secondsSince(heardAt);
  const all = batteries ?? [];
  const battery = all.length === 1 ? all[0] : all.find((each) => `#${each.id}` === location.hash);

  setProse(byId("notice"), noticeFor(battery, lateS));
  byId("notice").hidden = !byId("notice").textContent;
  byId("empty").hidden = batteries?.length !== 0;
  byId("battery").hidden = !battery;
  byId("back").hidden = all.length < 2;
  byId("fleet").hidden = Boolean(battery) || !all.length;
  setText(byId("unsaved"), gateway?.records.error ? `Warnings and names may not outlast a restart: ${gateway.records.error}.` : "");
  if (batteries?.length === 0) showMissingLink();
  if (battery) {
    showBattery(battery, lateS);
    showControls(battery, gateway, isOld(battery, lateS));
    followEvents(battery);
    followHistory(battery);
    return;
  }
  plotted = { path: null };
  if (all.length) showFleet(all, lateS);
  else document.title = "Battery";
}

async function poll() {
  if (!document.hidden) {
    const askedAt = now();
    try {
      [batteries, gateway] = await Promise.all([get("batteries"), get("gateway")]);
      heardAt = askedAt;
      failure = null;
    } catch (error) {
      failure = error;
    }
  }
  setTimeout(poll, POLL_MS);
  show();
}

for (const button of byId("spans").children) {
  button.addEventListener("click", () => {
    span = button.dataset.span;
    for (const each of byId("spans").children) each.setAttribute("aria-pressed", each === button);
    show();
  });
}
byId("more").addEventListener("click", () => {
  showMoreRows();
  show();
});
byId("filter").addEventListener("input", show);
document.addEventListener("visibilitychange", show);
window.addEventListener("resize", () => showPlots(plotted.history));
window.addEventListener("hashchange", () => {
  show();
  window.scrollTo(0, 0);
});
setInterval(show, POLL_MS); // values must age even while a request hangs
poll();
