// Holds the chosen router, flow and second, and keeps every part of the page in step with them.

/** Playing takes about this long, however long the flight, but is never slower than 5 to 1. */
const PLAY_S = 40;
const LAST_SECOND = comparison.duration_s - 1;

const map = new FlightMap();
let view = {};
let nextFrame = null;

function show(change) {
  const before = view;
  view = { ...view, ...change };
  view.second = Math.max(0, Math.min(view.second, LAST_SECOND));
  const { router, flow, second } = view;
  if (flow !== before.flow) {
    drawLossCharts(flow, seek);
    writeCoverage(flow, seek);
  }
  if (flow !== before.flow || router !== before.router) {
    listOutages(view, seek);
    map.showPlan(view);
    document.body.style.setProperty("--colour", colourOf(router));
    byId("router").value = router;
  }
  byId("time").value = second;
  byId("now").value = byId("time").ariaValueText = clock(second);

  const moments = firstRun[router][flow];
  map.show(flows[flow], moments, second);
  drawProfile(flows[flow], moments, second);
  writeStatus(flows[flow], moments[second]);
  moveCursor(view);
  markOutage(second);
}

function seek(change) {
  pause();
  show(change);
}

function play() {
  const from = view.second < LAST_SECOND ? view.second : 0;
  const [began, speed] = [performance.now(), Math.max(5, comparison.duration_s / PLAY_S)];
  const advance = () => {
    const second = from + Math.floor(((performance.now() - began) / 1000) * speed);
    if (second !== view.second) show({ second });
    if (second < LAST_SECOND) nextFrame = requestAnimationFrame(advance);
    else pause();
  };
  byId("play").textContent = "Pause";
  advance();
}

function pause() {
  cancelAnimationFrame(nextFrame);
  nextFrame = null;
  byId("play").textContent = "Play";
}

byId("router").append(...comparison.results.map((result, index) => new Option(result.router, index)));
byId("flow").append(...flows.map((flow, index) => new Option(flowName(flow), index)));
byId("flow").parentElement.hidden = flows.length === 1;
byId("time").max = LAST_SECOND;

byId("router").onchange = (event) => show({ router: Number(event.target.value) });
byId("flow").onchange = (event) => show({ flow: Number(event.target.value) });
byId("time").oninput = (event) => seek({ second: event.target.valueAsNumber });
byId("play").onclick = () => (nextFrame === null ? play() : pause());

writeHeading();
writeTables();
drawOutageBars();
writeRiskLegend();
byId("profile").hidden = !relief;
byId("flow").value = plannedFlows[0]?.flow ?? 0;
show({ router: 0, flow: Number(byId("flow").value), second: 0 });

new ResizeObserver(() => {
  map.fit();
  map.showPlan(view);
  show({});
}).observe(byId("map"));
