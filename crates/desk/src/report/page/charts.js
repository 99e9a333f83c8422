// The paper's figures: outage for each router (8), and loss over time (5 and 7).

const TIME_STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200, 86400, 172800];
/** About one a pixel. In a longer flight a point is the worst of its seconds, so no peak is lost. */
const MOST_POINTS = 1000;

function axis(end, step, label) {
  const ticks = Array.from({ length: Math.floor(end / step + 1e-9) + 1 }, (_, index) => index * step);
  const tick = (value) => html("span", { style: `left: ${(100 * value) / end}%` }, label(value));
  return html("div", { class: "axis" }, ...ticks.map(tick));
}

function drawOutageBars() {
  const { results, runs } = comparison;
  const most = Math.max(...results.map((result) => result.outage_ci95_percent?.[1] ?? result.outage_percent)) || 1;
  const step = roundBelow(most / 2);
  const end = Math.ceil(most / step) * step;
  const share = (percent) => `${(100 * percent) / end}%`;

  const row = ({ router, outage_percent: outage, outage_ci95_percent: bounds }, index) => {
    const fill = html("div", { class: "fill", style: `width: ${share(outage)}` });
    const bar = html("div", { class: "bar", style: `--colour: ${colourOf(index)}` }, fill);
    const value = html("div", { class: "value" }, html("b", {}, `${fixed(outage, 2)} % `));
    if (bounds) {
      const style = `left: ${share(bounds[0])}; width: ${share(bounds[1] - bounds[0])}`;
      bar.append(html("div", { class: "interval", style }));
      value.append(html("small", {}, interval(bounds)));
    }
    return [html("div", {}, router), bar, value];
  };
  byId("bars").append(...results.flatMap(row), axis(end, step, (value) => `${Number(value.toPrecision(3))} %`));
  byId("bars-note").textContent =
    `share of seconds losing over ${OUTAGE_PERCENT} %` +
    (flows.length > 1 ? ", all flows" : "") +
    (runs > 1 ? ", with 95 % interval" : "");
}

/** An area in seconds and per cent, which breaks off where the flow sent nothing. */
function lossCurve(losses) {
  const stride = Math.ceil(losses.length / MOST_POINTS);
  let [outline, open] = ["", false];
  for (let start = 0; start < losses.length; start += stride) {
    const known = losses.slice(start, start + stride).filter((loss) => loss !== null);
    const sending = known.length > 0;
    if (sending !== open) outline += sending ? `M${start} 100` : "V100";
    if (sending) outline += `V${100 - Math.max(...known)}H${Math.min(start + stride, losses.length)}`;
    open = sending;
  }
  return outline + (open ? "V100" : "");
}

/** Draws a chart for each router. Pressing or dragging on one calls `choose({router, second})`. */
function drawLossCharts(flow, choose) {
  const { results, runs, duration_s: duration } = comparison;
  const stretched = { viewBox: `0 0 ${duration} 100`, preserveAspectRatio: "none" };
  const level = (percent) => html("span", { class: "level", style: `bottom: ${percent}%` }, `${percent} %`);
  const block = ({ start, end }) => `M${start} 0H${end}V100H${start}z`;

  const chart = (result, router) => {
    const curve = svg("path", { class: "curve", d: lossCurve(result.flows[flow].loss_percent_by_second) });
    const threshold = svg("path", { class: "threshold", d: `M0 ${100 - OUTAGE_PERCENT}H${duration}` });
    const outages = svg("path", { d: outagesOf(firstRun[router][flow]).map(block).join("") });
    const plot = html(
      "div",
      { class: "plot" },
      svg("svg", { ...stretched, role: "img", "aria-label": `Loss under ${result.router}` }, curve, threshold),
      svg("svg", { ...stretched, class: "outages" }, outages),
      level(OUTAGE_PERCENT),
      level(100),
      html("div", { class: "cursor" }),
    );
    plot.onpointerdown = plot.onpointermove = (event) => {
      if (event.buttons !== 1) return;
      const { left, width } = plot.getBoundingClientRect();
      choose({ router, second: Math.floor(((event.clientX - left) / width) * duration) });
    };
    return html("div", { class: "chart", style: `--colour: ${colourOf(router)}` }, html("h3", {}, result.router), plot);
  };

  const step = TIME_STEPS_S.find((step) => duration / step <= (duration < 3600 ? 7.5 : 5));
  byId("loss").replaceChildren(...results.map(chart), axis(duration, step, clock));
  byId("loss-note").textContent = flowName(flows[flow]) + (runs > 1 ? `, mean of ${runs} runs` : "");
  byId("threshold").textContent = `${OUTAGE_PERCENT} % outage line`;
}

function moveCursor({ router, second }) {
  byId("loss").style.setProperty("--now", `${(100 * (second + 0.5)) / comparison.duration_s}%`);
  document.querySelectorAll(".chart").forEach((chart, index) => chart.classList.toggle("chosen", index === router));
}
