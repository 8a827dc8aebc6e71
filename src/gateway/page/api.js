// Requests to the gateway.

const PATIENCE_MS = 8000;

async function ask(path, options) {
  const stop = new AbortController();
  const timer = setTimeout(() => stop.abort(), PATIENCE_MS);
  try {
    const reply = await fetch(`api/v1/${path}`, { cache: "no-store", signal: stop.signal, ...options });
    if (reply.ok) return await reply.json();
    const { error } = await reply.json().catch(() => ({}));
    throw Object.assign(new Error(reply.statusText), { status: reply.status, refusal: error });
  } finally {
    clearTimeout(timer);
  }
}

export const pathOf = (battery) => `batteries/${encodeURIComponent(battery.id)}`;
export const get = (path) => ask(path);

// Under the page's own referrer policy, some browsers would hide the origin that the gateway checks.
export const post = (path, body = {}) =>
  ask(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body), referrerPolicy: "same-origin" });
