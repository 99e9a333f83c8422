// A plan's part of the page: the table of where its stream drops, and its track coloured by risk.

/** Each class holds the shares of runs up to `most`. They darken in order, so hue is not needed. */
const RISKS = [
  { most: 0, colour: "#a9d8c8", label: "never" },
  { most: 20, colour: "#f0b000", label: "up to 20 %" },
  { most: 60, colour: "#e0417c", label: "up to 60 %" },
  { most: 100, colour: "#43106b", label: "over 60 %" },
];

const plannedFlows = comparison.coverage?.flows ?? [];
const coverageOf = (flow) => plannedFlows.find((coverage) => coverage.flow === flow);
const planOf = (coverage) => nodes.find((node) => node.name === coverage.aircraft).plan;

/** Fills in what the chosen flow decides. Pressing a row calls `choose({second})`. */
function writeCoverage(flow, choose) {
  const coverage = coverageOf(flow);
  byId("risk-legend").hidden = !coverage;
  byId("track-legend").hidden = Boolean(coverage);
  byId("map-note").textContent = coverage ? "the track over all runs, the rest in the first" : "first run";
  byId("coverage").hidden = !coverage;
  if (!coverage) return;

  const { headline, routers, rows, capacities } = data.answers[plannedFlows.indexOf(coverage)];
  byId("coverage-note").textContent = flowName(flows[flow]);
  byId("headline").textContent = headline;
  byId("coverage-key").hidden = byId("drops").hidden = rows.length === 0;
  const line = (tag, first, ...cells) =>
    html("tr", {}, html(tag, { class: "text" }, first), ...cells.map((cell) => html(tag, {}, cell)));
  const row = ({ between, first_drop_s: second, risks, verdict }) => {
    const button = html("button", { type: "button" }, between);
    button.onclick = () => choose({ second });
    return line("td", button, clock(second), ...risks, verdict);
  };
  const body = html("tbody", {});
  for (const each of rows) body.append(row(each));
  const heading = line("th", "Waypoints", "First at", ...routers, "Could any router have held it?");
  byId("drops").replaceChildren(html("thead", {}, heading), body);
  byId("capacity").hidden = capacities.length === 0;
  byId("capacities").replaceChildren(line("th", "Waypoints", "kbit/s"), ...capacities.map((cells) => line("td", ...cells)));
}

function writeRiskLegend() {
  const swatch = ({ colour, label }) => html("li", {}, html("i", { style: `border-top: 6px solid ${colour}` }), label);
  byId("risk-legend").append(...RISKS.map(swatch), html("li", {}, "◇ waypoint"));
  if (!relief) byId("risk-legend").append(html("li", {}, "terrain is not modelled"));
  byId("capacity-key").textContent = data.capacity_key;
  byId("coverage-key").textContent = data.coverage_key;
  byId("terrain").textContent = data.conditions;
}

/** Where the track crosses itself, the worse risk is on top. */
function drawRiskTrack(coverage, router, pixel) {
  const outlines = RISKS.map(() => "");
  const track = coverage && planOf(coverage).track;
  let previous = -1;
  coverage?.drop_percent_by_second[router].forEach((percent, second) => {
    const risk = percent === null ? -1 : RISKS.findIndex(({ most }) => percent <= most);
    if (risk >= 0) outlines[risk] += `${risk === previous ? "" : `M${pixel(track[second])}`}L${pixel(track[second + 1])}`;
    previous = risk;
  });
  byId("risk").replaceChildren(...RISKS.map(({ colour }, risk) => svg("path", { stroke: colour, d: outlines[risk] })));
}

/** Numbers go where there is room, first to the ends of drops. Gives the boxes that they take. */
function drawWaypoints(coverage, pixel, width) {
  const [marks, numbers, taken] = [document.createDocumentFragment(), document.createDocumentFragment(), []];
  const ends = new Set(coverage?.drops.flatMap((drop) => [drop.from, drop.to]));
  const places = coverage ? planOf(coverage).waypoints : [];
  const all = places.map((place, index) => ({ ...coverage.waypoints[index], at: pixel(place) }));
  const flown = all.filter(({ role }) => role !== "home");
  // A dense survey's marks shrink, or they would bury the track.
  const r = flown.length > 150 ? 2 : 4;
  for (const { number, at: [x, y] } of flown.toSorted((a, b) => ends.has(b.number) - ends.has(a.number))) {
    marks.append(svg("path", { d: `M${x} ${y - r}l${r} ${r} ${-r} ${r} ${-r} ${-r}z` }, svg("title", {}, `Waypoint ${number}`)));
    const size = 7 * String(number).length;
    const sides = [[x + 6, y - 9], [x + 6, y + 10], [x - 6 - size, y - 9], [x - 6 - size, y + 10]];
    const fits = (box) => box.x > 0 && box.x + size < width && !taken.some((other) => overlap(box, other));
    const box = sides.map(([x, y]) => ({ x, y, width: size })).find(fits);
    if (!box) continue;
    taken.push(box);
    numbers.append(svg("text", { x: box.x, y: box.y + 4 }, String(number)));
  }
  byId("waypoints").replaceChildren(marks, numbers);
  return taken;
}
