// The replay's map: tracks, links in range and the route in use.

/** With more nodes than this, only those on the route are named. */
const MOST_NAMED = 12;

/** A line as a row of small boxes, for names to keep clear of. */
function dotsAlong(line) {
  const dot = (_, index) => {
    const { x, y } = line.getPointAtLength(12 * index);
    return { x, y, width: 0 };
  };
  return Array.from({ length: line.getTotalLength() / 12 }, dot);
}

class FlightMap extends Sheet {
  constructor() {
    super();
    const placesOf = ({ places, plan }) => places.concat(plan?.waypoints ?? []);
    [this.low, this.high] = boundsOf(nodes.flatMap(placesOf).filter(Boolean));
    this.shade(relief);
    this.moves = nodes.map(({ places }) => new Set(places.filter(Boolean).map(String)).size > 1);
    this.span = [0, 1].map((axis) => Math.max(this.high[axis] - this.low[axis], 50));
    byId("map").style.aspectRatio = this.span[0] / this.span[1];
    byId("in-range").textContent = `link within ${Math.round(comparison.radio.range_m)} m`;
    this.fit();
  }

  /** Scales the flight to the space that the map has, and draws what time does not change. */
  fit() {
    this.frame([0, 1].map((axis) => (this.low[axis] + this.high[axis]) / 2), this.span);
    this.tracks = nodes.map((_, node) => (this.moves[node] ? this.track(node) : ""));
    const moving = this.tracks.filter(Boolean).length;
    set(byId("tracks"), { d: this.tracks.join(""), opacity: Math.min(0.5, 2.5 / moving) });
  }

  /** Draws what the router and the flow decide: a plan's track by its risk, and its waypoints. */
  showPlan({ router, flow }) {
    const [coverage, pixel] = [coverageOf(flow), (place) => this.pixel(place)];
    drawRiskTrack(coverage, router, pixel);
    this.numbers = drawWaypoints(coverage, pixel, this.width);
    byId("source-track").toggleAttribute("hidden", coverage?.aircraft === nodes[flows[flow].from].name);
  }

  /** The pen lifts while the node is off. */
  track(node) {
    const step = (place, second, places) => (place ? (places[second - 1] ? "L" : "M") + this.pixel(place) : "");
    return nodes[node].places.map(step).join("");
  }

  show(flow, moments, second) {
    const moment = moments[second];
    const places = nodes.map((_, node) => placeOf(node, second));
    const pixels = places.map((place) => place && this.pixel(place));
    const role = (node) => (node === flow.from || node === flow.to ? "end" : moment.path.includes(node) ? "on-route" : "");
    const others = nodes.map((_, node) => node).filter((node) => !role(node));
    const byImportance = [...new Set([flow.from, flow.to, ...moment.path, ...others])].filter((node) => pixels[node]);

    set(byId("source-track"), { d: this.tracks[flow.from] });
    this.drawLinks(places, pixels);
    byId("nodes").replaceChildren(
      ...byImportance.toReversed().map((node) => this.marker(node, places[node], role(node))),
    );

    const died = fateOf(moment, flow) !== "delivered" && pixels[moment.path.at(-1)];
    // A line ends short of a node that is off, since that node has no place.
    const points = (path) => {
      const off = path.findIndex((node) => !pixels[node]);
      return (off < 0 ? path : path.slice(0, off)).map((node) => pixels[node]).join(" ");
    };
    set(byId("route"), { points: points(moment.path) });
    set(byId("last-route"), { points: died ? points(lastWorkingPath(moments, second, flow)) : "" });
    set(byId("lost"), { transform: `translate(${died || 0})` }).toggleAttribute("hidden", !died);
    const named = byImportance.filter((node) => role(node) || nodes.length <= MOST_NAMED);
    const name = (node) => ({ text: shortened(nodes[node].name), at: pixels[node], role: role(node), vital: role(node) === "end" });
    this.drawNames(named.map(name), [...dotsAlong(byId("route")), ...dotsAlong(byId("last-route")), ...this.numbers], 12);
  }

  drawLinks(places, pixels) {
    const links = [];
    places.forEach((a, first) => {
      for (let second = 0; a && second < first; second++) {
        const b = places[second];
        if (b && Math.hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]) <= comparison.radio.range_m) {
          links.push(`M${pixels[first]}L${pixels[second]}`);
        }
      }
    });
    // A dense mesh fades, or it would bury the route.
    set(byId("links"), { d: links.join(""), opacity: Math.max(0.15, Math.min(0.7, 9 / Math.sqrt(links.length))) });
  }

  marker(node, place, role) {
    const [x, y] = this.pixel(place);
    const r = role ? 5.5 : nodes.length > 100 ? 2.5 : 4;
    const tip = svg("title", {}, `${nodes[node].name}: ${place[0]} m east, ${place[1]} m north, ${place[2]} m up`);
    return this.moves[node]
      ? svg("circle", { class: role, cx: x, cy: y, r }, tip)
      : svg("rect", { class: role, x: x - r, y: y - r, width: 2 * r, height: 2 * r }, tip);
  }
}
