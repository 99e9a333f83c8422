// @ts-check
// Shows any moment of a reviewed flight, and lists its losses.

/**
 * @typedef {object} Flight
 * @property {string} summary
 * @property {number} step_s Between the moments.
 * @property {Picture[]} moments
 * @property {{start_s: number, duration_s: number, is_video: boolean, text: string}[]} losses
 * @property {Entry[]} entries
 * @property {Backdrop} backdrop
 */

/** Playing takes about this long, however long the flight, but is never slower than 5 to 1. */
const PLAYING_S = 40;
const TRAIL_S = 90;

/** @type {Flight} */
const flight = JSON.parse(part("data").textContent ?? "");
const lastMoment = flight.moments.length - 1;
const slider = /** @type {HTMLInputElement} */ (part("time"));
const reviewMap = new FleetMap();
let playing = 0;

const lossItems = flight.losses.map(({ start_s, duration_s, is_video, text }) => {
  const button = html("button", { type: "button" }, clock(Math.floor(start_s)));
  button.onclick = () => seekMoment(Math.round((start_s + Math.min(duration_s / 2, 1.5)) / flight.step_s));
  return html("li", { class: is_video ? "bad" : "" }, button, html("span", {}, text));
});

/** @param {number} index */
function showMoment(index) {
  slider.valueAsNumber = index;
  const [moment, t_s] = [flight.moments[slider.valueAsNumber], slider.valueAsNumber * flight.step_s];
  const before = flight.moments.slice(Math.max(0, index - Math.ceil(TRAIL_S / flight.step_s)), index);
  /** @type {(node: Mark) => Point[]} */
  const trailOf = ({ address }) =>
    before.flatMap(({ nodes }) => nodes.flatMap((then) => (then.address === address && then.place ? [then.really ?? then.place] : [])));
  writePanels(moment);
  reviewMap.draw({ ...moment, nodes: moment.nodes.map((node) => ({ ...node, trail: trailOf(node) })) });
  writeDiary(flight.entries.filter((entry) => entry.t_s <= t_s), (at) => clock(Math.floor(Math.max(at, 0))));
  slider.ariaValueText = clock(t_s);
  write(part("now"), clock(t_s));
  flight.losses.forEach(({ start_s, duration_s }, loss) => {
    lossItems[loss].ariaCurrent = String(start_s <= t_s && t_s <= start_s + duration_s);
  });
}

/** @param {number} index */
function seekMoment(index) {
  cancelAnimationFrame(playing);
  playing = 0;
  write(part("play"), "Play");
  showMoment(index);
}

function playOn() {
  const from = slider.valueAsNumber < lastMoment ? slider.valueAsNumber : 0;
  const [began, perSecond] = [performance.now(), Math.max(5 / flight.step_s, lastMoment / PLAYING_S)];
  const advance = () => {
    const index = from + Math.floor(((performance.now() - began) / 1000) * perSecond);
    if (index >= lastMoment) return seekMoment(lastMoment);
    if (index !== slider.valueAsNumber) showMoment(index);
    playing = requestAnimationFrame(advance);
  };
  write(part("play"), "Pause");
  advance();
}

document.title = part("title").textContent = "polsr review";
write(part("summary"), flight.summary);
part("clock").hidden = part("losses").hidden = false;
part("losses").lastElementChild?.append(...(lossItems.length ? lossItems : [html("li", {}, "None in this flight.")]));
part("gaps").append(...flight.losses.map(({ start_s, duration_s }) => {
  const [left, width] = [start_s, duration_s].map((seconds) => (100 * seconds) / Math.max(lastMoment * flight.step_s, seconds, 1));
  return html("i", { style: `left: ${left}%; width: ${Math.min(width, 100 - left)}%` });
}));
slider.max = String(lastMoment);
slider.oninput = () => seekMoment(slider.valueAsNumber);
part("play").onclick = () => (playing ? seekMoment(slider.valueAsNumber) : playOn());

reviewMap.setBackdrop(flight.backdrop);
reviewMap.keepInView(flight.moments.flatMap(({ nodes }) => nodes.flatMap(({ place, really }) => (place ? [really ?? place] : []))));
handleGestures(reviewMap);
showMoment(0);
const [worst] = flight.losses.toSorted((a, b) => Number(b.is_video) - Number(a.is_video) || b.duration_s - a.duration_s);
lossItems[flight.losses.indexOf(worst)]?.firstElementChild.click();
