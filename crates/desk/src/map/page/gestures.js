// @ts-check
// Lets the user move and zoom the map, by mouse, fingers or buttons.

const [LEAST_SCALE, MOST_SCALE] = [1e-4, 20];

/** @param {FleetMap} map */
function handleGestures(map) {
  const sheet = part("map");

  /** @type {(factor: number, about?: Point, by?: Point) => void} Zooms about a pixel, and moves by some. */
  const move = (factor, about = [map.width / 2, map.height / 2], by = [0, 0]) => {
    const scale = Math.max(LEAST_SCALE, Math.min(map.scale * factor, MOST_SCALE));
    const fromMiddle = [about[0] - map.width / 2, about[1] - map.height / 2];
    const [east, south] = fromMiddle.map((pixels, axis) => pixels / map.scale - (pixels + by[axis]) / scale);
    Object.assign(map, { follows: false, scale, centre: [map.centre[0] + east, map.centre[1] - south] });
    map.draw();
  };

  /** @type {(event: MouseEvent) => Point} */
  const pixelOf = ({ clientX, clientY }) => {
    const { x, y } = sheet.getBoundingClientRect();
    return [clientX - x, clientY - y];
  };

  /** @type {Map<number, Point>} */
  const fingers = new Map();
  const grip = () => {
    const [one, other = one] = fingers.values();
    const middle = [0, 1].map((axis) => (one[axis] + other[axis]) / 2);
    return { middle, apart: Math.hypot(one[0] - other[0], one[1] - other[1]) || 1 };
  };
  sheet.onpointerdown = (event) => {
    sheet.setPointerCapture(event.pointerId);
    fingers.set(event.pointerId, pixelOf(event));
  };
  sheet.onpointermove = (event) => {
    if (!fingers.has(event.pointerId)) return;
    const before = grip();
    fingers.set(event.pointerId, pixelOf(event));
    const after = grip();
    move(after.apart / before.apart, before.middle, after.middle.map((at, axis) => at - before.middle[axis]));
  };
  sheet.onlostpointercapture = (event) => fingers.delete(event.pointerId);
  sheet.addEventListener("wheel", (event) => {
    event.preventDefault();
    move(1.25 ** -Math.sign(event.deltaY), pixelOf(event));
  }, { passive: false });

  part("nearer").onclick = () => move(1.6);
  part("further").onclick = () => move(1 / 1.6);
  part("all").onclick = () => Object.assign(map, { follows: true, box: null }).draw();
  new ResizeObserver(() => map.draw()).observe(sheet);
}
