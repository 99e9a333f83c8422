// @ts-check
// What every map is drawn on: a scale with north up, the shaded ground, and names that keep clear of
// each other. It is drawn in pixels, so that lines and names keep their size at any scale.

/** @typedef {number[]} Point Metres east and north, or pixels right and down. */
/** @typedef {{x: number, y: number, width: number}} Box One line of text high, about `y`. */
/** @typedef {{corner: Point, step_m: number, rows: (number | null)[][]}} Relief Rows from the south. */

/** Pixels kept clear for names, the scale bar and the north arrow. */
const MARGIN = { x: 30, y: 36 };
/** Pale, so that tracks and routes stand out on both. */
const [LOW_COLOUR, HIGH_COLOUR] = [[250, 250, 244], [196, 172, 128]];

/** @type {(id: string) => HTMLElement} One that the page is known to have. */
const part = (id) => /** @type {HTMLElement} */ (byId(id));

/** @type {(places: Point[]) => Point[]} The least and the most, east and north. */
function boundsOf(places) {
  const [first = [0, 0]] = places;
  return [Math.min, Math.max].map((pick) => [0, 1].map((axis) => places.reduce((so, at) => pick(so, at[axis]), first[axis])));
}

class Sheet {
  width = 0;
  height = 0;
  /** Pixels a metre. */
  scale = 1;
  /** @type {Point} */
  centre = [0, 0];
  /** @type {Relief | null} */
  relief = null;

  /**
   * Shows a box of the ground, in the space that the map has.
   * @param {Point} centre
   * @param {Point} span Metres across and up.
   */
  frame(centre, span) {
    const { width, height } = part("map").getBoundingClientRect();
    const room = [width - 2 * MARGIN.x, height - 2 * MARGIN.y];
    this.look(centre, Math.min(...room.map((pixels, axis) => Math.max(pixels, 1) / span[axis])));
  }

  /**
   * @param {Point} centre
   * @param {number} scale
   */
  look(centre, scale) {
    const { width, height } = part("map").getBoundingClientRect();
    Object.assign(this, { width, height, centre, scale });
    const metres = roundBelow(Math.max(width, 4) / 4 / scale);
    const [bar, caption] = set(part("scale"), { transform: `translate(4 ${height - 4})` }).children;
    set(bar, { d: `M0-5V0H${metres * scale}V-5` });
    set(caption, { x: metres * scale + 6 }).textContent = metres < 1000 ? `${metres} m` : `${metres / 1000} km`;
    set(part("north"), { transform: `translate(${width - 8} 2)` });

    if (!this.relief) return;
    const { corner: [east, north], step_m: step, rows } = this.relief;
    const [x, y] = this.pixel([east - step / 2, north + (rows.length - 0.5) * step]);
    set(part("relief"), { x, y, width: rows[0].length * step * scale, height: rows.length * step * scale });
  }

  /** @type {(place: Point) => Point} */
  pixel(place) {
    const [east, north] = [0, 1].map((axis) => (place[axis] - this.centre[axis]) * this.scale);
    return [this.width / 2 + east, this.height / 2 - north].map((at) => Math.round(at * 10) / 10);
  }

  /**
   * Darker with height, and lit from the north-west. It is placed by the next `look`.
   * @param {Relief | null} relief
   */
  shade(relief) {
    this.relief = relief;
    for (const id of ["relief", "relief-legend"]) part(id).toggleAttribute("hidden", !relief);
    if (!relief) return;
    const { rows, step_m: step } = relief;
    const known = rows.flat().filter((up) => up !== null);
    const [low, high] = [Math.min, Math.max].map((pick) => known.reduce((a, b) => pick(a, b), known[0] ?? 0));
    const image = new ImageData(rows[0].length, rows.length);
    rows.forEach((row, y) => row.forEach((up, x) => {
      if (up === null) return;
      const fall = ((rows[y - 1]?.[x + 1] ?? up) - (rows[y + 1]?.[x - 1] ?? up)) / (2.83 * step);
      const [light, share] = [0.95 + 0.2 * Math.tanh(2 * fall), (up - low) / Math.max(high - low, 1)];
      const colour = LOW_COLOUR.map((tone, index) => (tone + (HIGH_COLOUR[index] - tone) * share) * light);
      image.data.set([...colour, 255], 4 * ((rows.length - 1 - y) * row.length + x));
    }));
    const canvas = set(part("relief").firstElementChild, { width: image.width, height: image.height });
    canvas.getContext("2d").putImageData(image, 0, 0);
    part("relief-legend").textContent = `darker ground is higher, by up to ${Math.round(high - low)} m`;
  }

  /**
   * Each name takes the first side of its node that covers nothing `taken`, no named node and no
   * earlier name. One that is `vital` looks further, so that it shows even in a crowd.
   * @param {{text: string, at: Point, role: string, vital: boolean}[]} names
   * @param {Box[]} taken
   * @param {number} gap Pixels from a node's middle to a name beside it.
   */
  drawNames(names, taken, gap) {
    /** @type {SVGTextElement[]} */
    const labels = names.map(({ text, role }) => svg("text", { class: role }, text));
    part("labels").replaceChildren(...labels);
    const widths = labels.map((label) => label.getComputedTextLength());
    taken.push(...names.map(({ at: [x, y] }) => ({ x: x - gap + 7, y, width: 2 * gap - 14 })));

    names.forEach(({ at: [x, y], vital }, index) => {
      const width = widths[index];
      const centred = (/** @type {number} */ down) => [x - width / 2, y + down];
      const sides = [centred(-gap - 6), centred(gap + 6), [x + gap, y], [x - gap - width, y]];
      if (vital) sides.push(...[-22, 22, -38, 38].map((more) => centred(more + Math.sign(more) * gap)));
      const boxes = sides.map(([x, y]) => ({ x: Math.max(2, Math.min(x, this.width - width - 2)), y, width }));
      const box = boxes.find((box) => !taken.some((other) => overlap(box, other)));
      if (!box) return labels[index].remove();
      taken.push(box);
      set(labels[index], { x: box.x, y: box.y + 4 });
    });
  }
}
