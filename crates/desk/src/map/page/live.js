// @ts-check
// Keeps the page up to date from `polsr map`, and says so when it cannot.

/**
 * @typedef {object} State
 * @property {number} now_s The server's clock, which the entries' times are on.
 * @property {number} age_s Of the picture.
 * @property {string | null} fault Why the router does not answer.
 * @property {string} edition Of the backdrop.
 * @property {Entry[]} entries
 * @property {Picture | null} picture
 */

const POLL_MS = 250;
const PATIENCE_MS = 3000;
const STALE_S = 2;

const liveMap = new FleetMap();
const shown = { edition: "", entries: "", fault: "", trueAtMs: Date.now(), answeredAtMs: Date.now() };

/** @type {(path: string) => Promise<unknown>} */
async function ask(path) {
  const response = await fetch(path, { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

/** @param {State} state */
function showState({ now_s, age_s, fault, entries, picture }) {
  const nowMs = Date.now();
  Object.assign(shown, { fault: fault ?? "", answeredAtMs: nowMs, trueAtMs: nowMs - 1000 * age_s });
  const text = JSON.stringify(entries);
  if (text !== shown.entries) {
    writeDiary(entries, (t_s) => new Date(nowMs - 1000 * (now_s - t_s)).toTimeString().slice(0, 8));
  }
  shown.entries = text;
  if (!picture) return;
  writePanels(picture);
  liveMap.draw(picture);
  write(part("summary"), `${counted(picture.nodes.length, "node")}, as ${shortened(picture.nodes[0].name)} sees them`);
}

/** It goes by the wall clock, which runs on while a tablet sleeps. */
function showStaleness() {
  const [ageS, silenceS] = [shown.trueAtMs, shown.answeredAtMs].map((ms) => (Date.now() - ms) / 1000);
  const isStale = ageS > STALE_S || shown.fault !== "";
  const why = silenceS > STALE_S ? "No answer from polsr map; check the network" : shown.fault || "The router is not answering";
  const age = liveMap.picture ? `NOT LIVE for ${clock(Math.round(ageS))}.` : "NOT LIVE.";
  write(part("stale"), `${age} ${why[0].toUpperCase()}${why.slice(1)}. Trying again.`);
  part("stale").hidden = !isStale;
  document.body.classList.toggle("is-stale", isStale);
}

async function follow() {
  const state = /** @type {State | null} */ (await ask("state").catch(() => null));
  setTimeout(follow, POLL_MS);
  if (!state) return;
  showState(state);
  showStaleness();
  if (state.edition === shown.edition) return;
  shown.edition = state.edition;
  const backdrop = /** @type {Backdrop | null} */ (await ask("backdrop").catch(() => null));
  if (backdrop) liveMap.setBackdrop(backdrop);
  else shown.edition = "";
}

handleGestures(liveMap);
setInterval(showStaleness, POLL_MS);
follow();
