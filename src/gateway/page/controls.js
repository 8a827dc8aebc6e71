// What the owner can do: act on a battery, dismiss its warning, name it, forget it, and test alerts.
import { pathOf, post } from "./api.js";
import { byId, capital, setText, severityOf } from "./show.js";

const STILL_S = 60;
const [SAFE_TO_CLEAR, NOT_SAFE_TO_CLEAR] = [4, 5];
const PROGRESS = new Map([
  ["reading", "Reading the cells…"],
  ["checking", "Checking the cells once more…"],
  ["clearing", "Clearing the lockout. Keep off the board…"],
  ["restarting", "Waiting for the battery to restart…"],
  ["watching", "It has restarted. Watching for 15 s whether it locks again…"],
  ["examining", "It is locked again. Reading the cells…"],
]);
const DONE = new Map([["read_cells", "The cells have been read."], ["clear_lockout", "The battery reported no error 15 s after its restart."]]);
const QUESTIONS = {
  "clear-lockout": ["Clear the lockout?", "The lockout protects you from a failing cell, and clearing it mends nothing. The battery will restart, so nobody may be on the board.", "Clear and restart"],
  dismiss: ["Dismiss the warning?", "A damaged cell can catch fire on the charger, even when it reads well again. Go on only if the pack has been repaired.", "It has been repaired"],
  forget: ["Forget this battery?", "It leaves this page and Home Assistant, and loses its name and events. If it is heard again, it comes back with its history and any warning.", "Forget it"],
};

let shown = null;
let refusals = {};
let followedAction = null; // the end of an action is told only to a page that saw it begin
let testedAt = null; // how many alerts had been sent before the test

const sentence = (text) => `${capital(text.replace(/^refusing[:.] /, "")).replace(/\.$/, "")}.`;

// A refusal shows in the note beside its button, until the next request.
async function request(note, path, body) {
  refusals = {};
  try {
    await post(path, body);
  } catch (error) {
    refusals = { [note]: error.refusal ? sentence(error.refusal) : "The gateway did not answer, so look whether it worked." };
  }
  setText(byId(note), refusals[note] ?? "");
}

// The question is about the battery that showed when it was asked.
function confirmThen(change, note) {
  const path = `${pathOf(shown)}/${change}`;
  ["question", "warning", "agree"].forEach((id, i) => setText(byId(id), QUESTIONS[change][i]));
  byId("agree").onclick = () => {
    byId("confirm").close();
    request(note, path, { confirm: true });
  };
  byId("confirm").showModal();
}

function actionNote({ action }) {
  if (PROGRESS.has(action?.phase)) {
    followedAction = action.id;
    return PROGRESS.get(action.phase);
  }
  if (!action || action.id !== followedAction) return "";
  return action.phase === "done" ? DONE.get(action.name) : sentence(action.error);
}

function showActions(battery, gateway, old) {
  const isOwn = gateway.has_token && !battery.remote;
  const mayAct = isOwn && gateway.allows_actions && !old && battery.kind !== "srb";
  const isBusy = PROGRESS.has(battery.action?.phase);
  const mayClear = mayAct && !isBusy && severityOf(battery) === SAFE_TO_CLEAR && !battery.remembered;
  const waitS = STILL_S - (battery.no_current_s ?? 0);
  const waiting = mayClear && waitS > 0 ? `The lockout can be cleared here once no current has flowed for a minute: ${waitS} s to go.` : "";

  byId("read-cells").hidden = !mayAct || isBusy;
  byId("clear-lockout").hidden = !mayClear || waitS > 0;
  byId("dismiss").hidden = !gateway.has_token || !battery.remembered || severityOf(battery) < NOT_SAFE_TO_CLEAR;
  setText(byId("action-note"), refusals["action-note"] ?? actionNote(battery));
  setText(byId("wait-note"), waiting);
}

function alertNote({ alerts }) {
  if (alerts?.error) return `Alerts do not get through: ${alerts.error}.${alerts.waiting ? " The gateway keeps trying." : ""}`;
  if (testedAt === null || !alerts) return "";
  return alerts.waiting || alerts.sent <= testedAt ? "Sending…" : "The server took the test alert. Look at your phone.";
}

export function showControls(battery, gateway, old) {
  if (shown?.id !== battery.id) refusals = {};
  if (shown?.id !== battery.id || shown.name !== battery.name) byId("new-name").value = battery.name ?? "";
  shown = battery;
  showActions(battery, gateway, old);
  byId("keeping").hidden = !gateway.has_token;
  byId("naming").hidden = battery.remote;
  byId("forget").hidden = !old;
  byId("test-alert").hidden = !gateway.alerts;
  byId("test-alert").dataset.sent = gateway.alerts?.sent ?? 0;
  setText(byId("keeping-note"), refusals["keeping-note"] ?? alertNote(gateway));
}

byId("read-cells").addEventListener("click", () => request("action-note", `${pathOf(shown)}/read-cells`));
byId("clear-lockout").addEventListener("click", () => confirmThen("clear-lockout", "action-note"));
byId("dismiss").addEventListener("click", () => confirmThen("dismiss", "action-note"));
byId("forget").addEventListener("click", () => confirmThen("forget", "keeping-note"));
byId("cancel").addEventListener("click", () => byId("confirm").close());
byId("naming").addEventListener("submit", (event) => {
  event.preventDefault();
  request("keeping-note", `${pathOf(shown)}/name`, { name: byId("new-name").value.trim() });
});
byId("test-alert").addEventListener("click", () => {
  testedAt = Number(byId("test-alert").dataset.sent);
  request("keeping-note", "alerts/test");
});
