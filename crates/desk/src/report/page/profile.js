// The ground in profile, under the link that it hinders most.

const PROFILE_STEPS = 120;

/** Metres up at a place, or null where that is not known. */
function groundAt([east, north]) {
  const [x, y] = [(east - relief.corner[0]) / relief.step_m, (north - relief.corner[1]) / relief.step_m];
  const between = (a, b, share) => (a == null || b == null ? null : a + (b - a) * share);
  const inRow = (row) => between(row?.[Math.floor(x)], row?.[Math.floor(x) + 1], x % 1);
  return between(inRow(relief.rows[Math.floor(y)]), inRow(relief.rows[Math.floor(y) + 1]), y % 1);
}

/** The ground between two nodes, and how far their line passes over it, away from its ends. */
function profileOf(ends, second) {
  const [from, to] = ends.map((node) => placeOf(node, second));
  if (!from || !to) return null;
  const along = (_, step) => from.map((metres, axis) => metres + ((to[axis] - metres) * step) / PROFILE_STEPS);
  const line = Array.from({ length: PROFILE_STEPS + 1 }, along);
  const ground = line.map(groundAt);
  const gaps = line.map((place, step) => (ground[step] === null ? Infinity : place[2] - ground[step]));
  const length = Math.hypot(to[0] - from[0], to[1] - from[1]);
  return { ends, ups: [from[2], to[2]], ground, length, clearance: Math.min(...gaps.slice(4, -4)) };
}

/** Of the route in use, or else of the last that worked, or else of the direct way. */
function drawProfile(flow, moments, second) {
  if (!relief) return;
  const worked = lastWorkingPath(moments, second + 1, flow);
  const path = worked.length ? worked : [flow.from, flow.to];
  const hops = path.slice(1).map((node, hop) => profileOf([path[hop], node], second));
  const worst = hops.filter((hop) => hop?.clearance < Infinity).sort((a, b) => a.clearance - b.clearance)[0];
  const picture = byId("profile").lastElementChild;
  picture.replaceChildren();
  byId("profile-note").textContent = "not known in this second";
  if (!worst) return;

  const { ends, ups, ground, length, clearance } = worst;
  const names = ends.map((node) => shortened(nodes[node].name));
  const verdict = clearance < 0 ? `blocked by ${fixed(-clearance, 0)} m` : `clear by ${fixed(clearance, 0)} m`;
  byId("profile-note").textContent = `${names.join(" → ")}, ${fixed(length, 0)} m: ${verdict}`;

  const { width, height } = picture.getBoundingClientRect();
  const heights = [...ups, ...ground.filter((up) => up !== null)];
  const [low, high] = [Math.min(...heights), Math.max(...heights)];
  const x = (step) => 4 + ((width - 8) * step) / PROFILE_STEPS;
  const y = (up) => height - 6 - ((height - 28) * (up - low)) / Math.max(high - low, 10);
  const outline = ground.map((up, step) => `L${x(step)} ${up === null ? height : y(up)}`).join("");
  picture.append(
    svg("path", { class: "ground", d: `M4 ${height + 1}${outline}V${height + 1}z` }),
    svg("path", { class: clearance < 0 ? "sight blocked" : "sight", d: `M4 ${y(ups[0])}L${width - 4} ${y(ups[1])}` }),
    svg("text", { x: 4, y: y(ups[0]) - 7 }, `${names[0]}, ${ups[0]} m up`),
    svg("text", { x: width - 4, y: y(ups[1]) - 7, "text-anchor": "end" }, `${names[1]}, ${ups[1]} m up`),
  );
}
