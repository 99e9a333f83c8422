// @ts-check
// Draws a picture of the fleet: links by what they carry, the videos' paths, and each node.

/** @typedef {"unknown" | "fine" | "risk" | "bad"} Level */
/** @typedef {{level: Level, headline: string, detail: string}} Answer */
/** @typedef {{t_s: number, level: Level, text: string}} Entry */
/**
 * @typedef {object} Mark
 * @property {string} address
 * @property {string} name
 * @property {Point | null} place
 * @property {number | null} heading_deg
 * @property {boolean} lost
 * @property {Point} [really] Where a lost node was meanwhile.
 * @property {string} state
 * @property {Level} level
 * @property {string} carries
 * @property {string} position
 * @property {Point[]} [trail]
 */
/**
 * @typedef {object} Picture Its numbers are places in `nodes`, whose first is where it is seen from.
 * @property {Mark[]} nodes
 * @property {[number, number, string][]} links
 * @property {{path: number[]}[]} streams
 * @property {{ends: number[], seconds_left: number | null} | null} weak
 * @property {Answer[]} answers
 */
/** @typedef {{relief: Relief | null, plans: {track: Point[], waypoints: Point[]}[]}} Backdrop */

const GRADES = ["unknown", "good", "fair", "weak"];
const SHAPES = {
  moving: "M0-12 8 9 0 4-8 9z",
  resting: "M-6 0a6 6 0 1 0 12 0 6 6 0 1 0-12 0",
  really: "M-5 0a5 5 0 1 0 10 0 5 5 0 1 0-10 0",
  here: "M-5-5H5V5H-5z",
  lost: "M-11-7-7-11 0-4 7-11 11-7 4 0 11 7 7 11 0 4-7 11-11 7-4 0z",
  weakest: "M0-8 8 6H-8z",
};
/** With more nodes than this, only those that matter are named. */
const MOST_NAMED_NODES = 30;
/** Dashes are slow to draw, and past this many links only a blur. Those that videos take keep theirs. */
const MOST_DASHED_LINKS = 200;
const LEAST_SPAN_M = 200;

class FleetMap extends Sheet {
  /** @type {Picture | null} */
  picture = null;
  /** @type {Backdrop["plans"]} */
  plans = [];
  /** Whether the view follows the fleet, as it does until the user moves it. */
  follows = true;
  /** @type {Point[] | null} The box in view. It only grows, so that the map keeps still. */
  box = null;

  /** @param {Backdrop} backdrop */
  setBackdrop({ relief, plans }) {
    this.plans = plans;
    this.box = null;
    this.shade(relief);
    part("plan-legend").hidden = plans.length === 0;
  }

  /** @param {Point[]} places */
  keepInView(places) {
    const [low, high] = boundsOf([...places, ...this.plans.flatMap((plan) => plan.track)]);
    const box = this.box;
    if (box && [0, 1].every((axis) => box[0][axis] <= low[axis] && high[axis] <= box[1][axis])) return;
    const spare = 0.1 * Math.max(high[0] - low[0], high[1] - low[1], LEAST_SPAN_M);
    this.box = boundsOf([...(box ?? []), low.map((metres) => metres - spare), high.map((metres) => metres + spare)]);
  }

  /** @param {Picture | null} picture */
  draw(picture = this.picture) {
    this.picture = picture;
    if (!picture) return;
    const places = picture.nodes.flatMap(({ place }) => (place ? [place] : []));
    part("nowhere").hidden = places.length > 0;
    if (places.length > 0) this.keepInView(places);
    if (this.follows && this.box) {
      const [low, high] = this.box;
      const span = [0, 1].map((axis) => Math.max(high[axis] - low[axis], LEAST_SPAN_M));
      this.frame([0, 1].map((axis) => (low[axis] + high[axis]) / 2), span);
    } else {
      this.look(this.centre, this.scale);
    }

    /** @type {(line: Point[]) => string} */
    const through = (line) => (line.length > 1 ? `M${line.map((place) => this.pixel(place)).join("L")}` : "");
    const waypoints = this.plans.flatMap((plan) => plan.waypoints);
    set(part("plans"), { d: this.plans.map((plan) => through(plan.track)).join("") });
    set(part("waypoints"), { d: waypoints.map((place) => `M${this.pixel(place)}m0-4 4 4-4 4-4-4z`).join("") });
    const trails = picture.nodes.map(({ trail, place, really }) => (trail && place ? through([...trail, really ?? place]) : ""));
    set(part("trails"), { d: trails.join("") });

    const pixels = picture.nodes.map(({ place }) => place && this.pixel(place));
    this.drawLinks(picture, pixels);
    this.drawNodes(picture, pixels);
  }

  /**
   * The links that videos take are heavy, and the others fade as they grow many.
   * @param {Picture} picture
   * @param {(Point | null)[]} pixels
   */
  drawLinks({ links, streams }, pixels) {
    /** @type {(a: number, b: number) => string} */
    const line = (a, b) => (pixels[a] && pixels[b] ? `M${pixels[a]}L${pixels[b]}` : "");
    const hops = streams.flatMap(({ path }) => path.slice(1).map((node, hop) => [path[hop], node]));
    set(part("streams"), { d: hops.map(([a, b]) => line(a, b)).join("") });
    const taken = new Set(hops.flatMap(([a, b]) => [`${a} ${b}`, `${b} ${a}`]));
    for (const [id, isTaken] of Object.entries({ links: false, hops: true })) {
      const some = links.filter(([a, b]) => taken.has(`${a} ${b}`) === isTaken);
      const outline = (/** @type {string} */ grade) => some.map(([a, b, its]) => (its === grade ? line(a, b) : "")).join("");
      part(id).replaceChildren(...GRADES.map((grade) => svg("path", { class: grade, d: outline(grade) })));
    }
    part("map").classList.toggle("is-crowded", links.length > MOST_DASHED_LINKS);
    set(part("links"), { "stroke-opacity": Math.max(0.25, Math.min(0.8, 4 / Math.sqrt(links.length + 1))) });
  }

  /**
   * @param {Picture} picture
   * @param {(Point | null)[]} pixels
   */
  drawNodes({ nodes, streams, weak }, pixels) {
    const onPaths = new Set([0, ...streams.flatMap(({ path }) => path)]);
    const size = nodes.length > MOST_NAMED_NODES ? 0.65 : 1;
    /** @type {{at: Point, role: keyof typeof SHAPES, text: string, turn: number, vital: boolean, rank: number, tip: string}[]} */
    const marks = nodes.flatMap((node, index) => {
      const at = pixels[index];
      if (!at || at[0] < 0 || at[0] > this.width || at[1] < 0 || at[1] > this.height) return [];
      const role = node.lost ? "lost" : node.heading_deg !== null ? "moving" : index === 0 ? "here" : "resting";
      const text = shortened(node.name) + (node.level === "fine" ? "" : `: ${node.state}`);
      const [turn, vital] = [node.lost ? 0 : (node.heading_deg ?? 0), node.lost || onPaths.has(index)];
      return [{ at, role, text, turn, vital, rank: node.lost ? 0 : vital ? 2 : 3, tip: `${node.name}: ${node.position}` }];
    });
    for (const { name, place, really } of nodes) {
      if (!place || !really || Math.hypot(really[0] - place[0], really[1] - place[1]) * this.scale < 12) continue;
      marks.push({ at: this.pixel(really), role: "really", text: `${shortened(name)}, unheard`, turn: 0, vital: false, rank: 2, tip: name });
    }
    const [from, to] = weak?.ends.map((end) => pixels[end]) ?? [];
    if (weak && from && to) {
      const left = weak.seconds_left;
      const text = left === null ? "weakest" : left === 0 ? "at its limit" : `fails in ${left} s`;
      const at = [0, 1].map((axis) => (from[axis] + to[axis]) / 2);
      marks.push({ at, role: "weakest", text, turn: 0, vital: true, rank: 1, tip: text });
    }
    marks.sort((a, b) => a.rank - b.rank);
    part("marks").replaceChildren(...marks.toReversed().map(({ at, role, turn, vital, tip }) => {
      const transform = `translate(${at}) rotate(${turn}) scale(${vital ? 1 : size})`;
      return svg("path", { class: role, d: SHAPES[role], transform }, svg("title", {}, tip));
    }));
    const inView = marks.length <= MOST_NAMED_NODES;
    this.drawNames(marks.filter(({ vital }) => vital || inView), [], 15);
  }
}
