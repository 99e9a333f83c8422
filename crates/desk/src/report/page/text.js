// The parts in words and figures: heading, status line, list of outages and tables.

function writeHeading() {
  const { scenario, channel, duration_s: duration, runs, warnings } = comparison;
  document.title = `${scenario} · polsr`;
  byId("title").textContent = scenario;
  const facts = [counted(nodes.length, "node"), `${channel} channel`, `${counted(runs, "run")} of ${duration} s`];
  byId("summary").textContent = [...facts, `seed ${seed}`].join(" · ");
  byId("warnings").append(...warnings.map((warning) => html("li", {}, warning)));
  byId("warnings").hidden = warnings.length === 0;
}

function writeStatus(flow, moment) {
  const fate = fateOf(moment, flow);
  if (fate === "unsent" || moment.loss_percent === null) {
    return byId("status").replaceChildren("The flow sent nothing in this second.");
  }
  const loss = `${isOutage(moment) ? "Outage: " : ""}${fixed(moment.loss_percent, 0)} % lost in this second`;
  const story = {
    delivered: `arrived in ${counted(moment.path.length - 1, "hop")}:`,
    looped: "looped:",
    lost: moment.path.length > 1 ? "was lost after" : "never left",
  }[fate];
  const path = moment.path.map((node) => shortened(nodes[node].name)).join(" → ");
  byId("status").replaceChildren(html("b", {}, loss), html("span", {}, `A typical datagram ${story} ${path}`));
}

/** The place at which most of an outage's sampled datagrams died, in words. */
function whereLost(flow, moments) {
  const deaths = new Map();
  for (const moment of moments) {
    const fate = fateOf(moment, flow);
    if (fate !== "lost" && fate !== "looped") continue;
    const place = `${fate === "lost" ? "stopped" : "looped"} at ${shortened(nodes[moment.path.at(-1)].name)}`;
    deaths.set(place, (deaths.get(place) ?? 0) + 1);
  }
  return [...deaths].sort((a, b) => b[1] - a[1])[0]?.[0] ?? "";
}

/** Lists the outages of one router and flow. Pressing one calls `choose({second})`. */
function listOutages({ router, flow }, choose) {
  const outages = outagesOf(firstRun[router][flow]);
  const items = document.createDocumentFragment();
  for (const { start, end } of outages) {
    const moments = firstRun[router][flow].slice(start, end);
    const loss = moments.reduce((sum, moment) => sum + moment.loss_percent, 0) / moments.length;
    const button = html(
      "button",
      { type: "button", "data-start": start, "data-end": end },
      html("b", {}, clock(start)),
      html("span", {}, `${end - start} s`),
      html("span", {}, `${fixed(loss, 0)} % lost`),
      html("span", { class: "note" }, whereLost(flows[flow], moments)),
    );
    button.onclick = () => choose({ second: start });
    items.append(html("li", {}, button));
  }
  byId("outages").replaceChildren(outages.length ? items : html("li", { class: "note" }, "Nowhere in this run."));
  byId("outages-note").textContent =
    `${counted(outages.length, "outage")} in the first run of ${comparison.results[router].router}`;
}

function markOutage(second) {
  for (const button of byId("outages").querySelectorAll("button")) {
    button.ariaCurrent = Number(button.dataset.start) <= second && second < Number(button.dataset.end);
  }
}

/** `columns` maps each heading to its cell. The first `names` of them hold text. */
function writeTable(id, rows, names, columns) {
  const line = (tag, cells) =>
    html("tr", {}, ...cells.map((cell, column) => html(tag, column < names ? { class: "text" } : {}, cell)));
  byId(id).append(
    html("thead", {}, line("th", Object.keys(columns))),
    html("tbody", {}, ...rows.map((row) => line("td", Object.values(columns).map((cell) => cell(row))))),
  );
}

function writeTables() {
  const { results } = comparison;
  writeTable("results", results, 1, {
    "Router": (result) => result.router,
    "Outage %": (result) => fixed(result.outage_percent, 2),
    "95 % interval": (result) => interval(result.outage_ci95_percent),
    "Longest outage s": (result) => fixed(result.longest_outage_s, 0),
    "Loss %": (result) => fixed(result.loss_percent, 2),
    "Radio %": (result) => fixed(result.loss_percent_by_cause.radio, 2),
    "No route %": (result) => fixed(result.loss_percent_by_cause.no_route, 2),
    "Loop %": (result) => fixed(result.loss_percent_by_cause.loop, 2),
    "Hops": (result) => fixed(result.mean_hops, 2),
    "Route changes": (result) => fixed(result.route_changes, 1),
    "Control B/s a node": (result) => fixed(result.control_bytes_per_node_s, 0),
    ...("resident_kib" in results[0] && {
      "CPU ms/min a node": (result) => fixed(result.cpu_ms_per_node_min, 1),
      "Resident KiB": (result) => fixed(result.resident_kib, 0),
      "Private KiB": (result) => fixed(result.private_kib, 0),
    }),
  });
  if (results[0].channel_busy_percent !== null) {
    writeTable("channel", results, 1, {
      "Shared channel": (result) => result.router,
      "Busy %": (result) => fixed(result.channel_busy_percent, 1),
      "Airtime %": (result) => fixed(result.airtime_percent, 1),
      "Control packets/s a node": (result) => fixed(result.control_packets_per_node_s, 1),
      "Median delay ms": (result) => fixed(result.delay_median_ms, 1),
      "95th percentile ms": (result) => fixed(result.delay_p95_ms, 1),
      "Lost in queues %": (result) => fixed(result.loss_percent_by_cause.queue, 2),
      "Late %": (result) => fixed(result.loss_percent_by_cause.late, 2),
      "Next-hop changes": (result) => fixed(result.next_hop_changes, 1),
    });
  }
  if (results[0].multicast) {
    writeTable("multicast", results, 1, {
      "Multicast": (result) => result.router,
      "Loss %": (result) => fixed(result.multicast.loss_percent, 2),
      "Repeats": (result) => fixed(result.multicast.repeats, 0),
      "95th percentile ms": (result) => fixed(result.multicast.delay_p95_ms, 1),
    });
  }
  if (flows.length === 1) return;
  const rows = flows.flatMap((_, flow) => results.map((result) => ({ ...result.flows[flow], router: result.router })));
  writeTable("flows", rows, 3, {
    "From": (row) => row.from,
    "To": (row) => row.to,
    "Router": (row) => row.router,
    "Outage %": (row) => fixed(row.kind === "video" ? row.outage_percent : null, 2),
    "Loss %": (row) => fixed(row.loss_percent, 2),
    "95th percentile ms": (row) => fixed(row.delay_p95_ms, 1),
  });
}
