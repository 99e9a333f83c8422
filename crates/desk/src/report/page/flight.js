// The report's data, and what it says about the first run.

const data = JSON.parse(byId("data").textContent);
const { comparison, nodes, relief, flows, seed, first_run: firstRun, outage_loss_percent: OUTAGE_PERCENT } = data;

/** Metres east, north and up, or null while the node is off. A list ends where the node rests. */
const placeOf = (node, second) => nodes[node].places[Math.min(second, nodes[node].places.length - 1)];

/** With more routers than colours, those that differ only in their settings share one. */
function colourOf(router) {
  const names = comparison.results.map((result) => result.router.split(":")[0]);
  const index = names.length > PALETTE.length ? [...new Set(names)].indexOf(names[router]) : router;
  return PALETTE[index % PALETTE.length];
}

const isOutage = (moment) => moment.loss_percent > OUTAGE_PERCENT;
const flowName = (flow) => `${shortened(nodes[flow.from].name)} → ${shortened(nodes[flow.to].name)}`;

/** What became of a second's typical datagram. */
function fateOf({ path }, flow) {
  if (path.length === 0) return "unsent";
  if (path.at(-1) === flow.to) return "delivered";
  return new Set(path).size < path.length ? "looped" : "lost";
}

/** The path of the latest datagram that arrived, which shows the hop that has since given out. */
const lastWorkingPath = (moments, second, flow) =>
  moments.slice(0, second).findLast((moment) => fateOf(moment, flow) === "delivered")?.path ?? [];

/** Each stretch of outage seconds, as `{start, end}` with the end excluded. */
function outagesOf(moments) {
  const outages = [];
  moments.forEach((moment, second) => {
    if (!isOutage(moment)) return;
    if (outages.at(-1)?.end === second) outages.at(-1).end += 1;
    else outages.push({ start: second, end: second + 1 });
  });
  return outages;
}
