// @ts-check
// The parts in words: the three answers, the table of nodes, and what happened.

const SIGNS = { unknown: "–", fine: "✓", risk: "!", bad: "✕" };

/** @type {(element: Element, text: string) => void} Text that stays keeps the user's selection. */
function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** @param {Picture} picture */
function writePanels({ answers, nodes }) {
  answers.forEach(({ level, headline, detail }, index) => {
    const card = set(part("answers").children[index], { class: level });
    [SIGNS[level], headline, detail].forEach((text, line) => write(card.children[line], text));
  });

  const body = /** @type {HTMLTableSectionElement} */ (document.querySelector("#nodes tbody"));
  const sorted = nodes.toSorted((a, b) => Number(b.lost) - Number(a.lost));
  while (body.rows.length > sorted.length) body.deleteRow(-1);
  sorted.forEach(({ name, address, state, carries, position, level }, index) => {
    const row = set(body.rows[index] ?? body.insertRow(), { class: level, title: address });
    [name, state, carries, position].forEach((text, column) => write(row.cells[column] ?? row.insertCell(), text));
  });
}

/**
 * The latest comes first.
 * @param {Entry[]} entries
 * @param {(t_s: number) => string} when
 */
function writeDiary(entries, when) {
  const item = (/** @type {Entry} */ { t_s, level, text }) =>
    html("li", { class: level }, html("time", {}, when(t_s)), html("i", {}, SIGNS[level]), html("span", {}, text));
  const list = /** @type {Element} */ (part("diary").lastElementChild);
  list.replaceChildren(...(entries.length ? entries.toReversed().map(item) : [html("li", {}, "Nothing yet.")]));
}
