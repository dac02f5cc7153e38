// Each panel's figure, from the server's numbers.

const [BLUE, ORANGE, GREEN] = ["#0072b2", "#d55e00", "#009e73"];
const scale = (...colours) => colours.map((colour, n) => [n / (colours.length - 1), colour]);
const DEPTHS = scale("#f0f921", "#f89540", "#cc4778", "#7e03a8", "#0d0887");
const SLOW_TO_FAST = scale("#fde725", "#86d549", "#2fb47c", "#24878e", "#38598c");
const RISE_TO_FALL = scale("#b2182b", "#ef8a62", "#f7f7f7", "#67a9cf", "#2166ac");

export const LAYOUT = {
  margin: { l: 58, r: 16, t: 22, b: 42 },
  font: { family: "system-ui, sans-serif", size: 12 },
  showlegend: false,
  hovermode: "closest",
};
export const CONFIG = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};

// Plotly reads labels as a kind of HTML.
const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const fixed = (value, digits) => value?.toFixed(digits) ?? "unknown";
const axis = (text, more) => ({ title: { text }, zeroline: false, showline: true, mirror: true, ...more });
const bar = (text) => ({ title: { text, side: "right" }, thickness: 12 });
const line = (x, y, look, more) => ({ x, y, mode: "lines", line: look, hoverinfo: "skip", ...more });
const plane = (row, prefix = "") => ["strike", "dip", "rake"].map((n) => fixed(row[`${prefix}${n}_deg`], 0)).join("/");

function mapAxes({ west, east, south, north }) {
  const scaleratio = 1 / Math.cos(((south + north) / 360) * Math.PI);
  const shared = { constrain: "domain", showgrid: false, ticks: "outside" };
  return {
    xaxis: axis("longitude (°E)", { range: [west, east], ...shared }),
    yaxis: axis("latitude (°N)", { range: [south, north], scaleanchor: "x", scaleratio, ...shared }),
  };
}

function dots(events, x, y, marker) {
  const known = events.magnitude.filter((value) => value !== null).sort((a, b) => a - b);
  const middle = known[known.length >> 1] ?? 0;
  const size = events.magnitude.map((value) => Math.min(Math.max(5 * 1.5 ** ((value ?? middle) - middle), 3), 22));
  const text = events.event_id.map(
    (id, n) => `${literal(id)}<br>${events.time[n]}<br>M ${fixed(events.magnitude[n], 1)}, ${fixed(events.depth_km[n], 1)} km`,
  );
  const outline = { width: 0.5, color: "#333" };
  return {
    x, y, text, meta: "events", customdata: events.event_id, mode: "markers", hoverinfo: "text",
    marker: { size, opacity: 1, line: outline, ...marker },
  };
}

export function epicentres({ count, without_magnitude, events, limits, stations, line: ends, coast, region }) {
  const shown = events.event_id.length;
  const unsized = without_magnitude ? `${without_magnitude} have no magnitude, and do not count for b or above Mc. ` : "";
  const colours = { color: events.depth_km, colorscale: DEPTHS, cmin: limits[0], cmax: limits[1], colorbar: bar("depth (km)") };
  return {
    note: `${count.toLocaleString("en")} events${shown < count ? `; ${shown} of the largest are drawn` : ""}. ${unsized}Click one for its details.`,
    layout: mapAxes(region),
    traces: [
      line(...coast, { color: "#444", width: 1 }),
      dots(events, events.longitude, events.latitude, colours),
      {
        x: stations.longitude, y: stations.latitude, text: stations.station.map(literal), hoverinfo: "text", mode: "markers",
        marker: { symbol: "triangle-down", size: 9, color: "white", line: { width: 1.2, color: "black" } },
      },
      line(...ends, { color: "black", width: 1.5, dash: "dash" }),
    ],
  };
}

export function section({ events, model, label, length_km }) {
  const traces = [dots(events, events.distance_km, events.depth_km, { color: model ? "white" : BLUE })];
  if (model) {
    const { x, y, values, limits, surfaces, major } = model;
    traces.unshift(
      { type: "heatmap", x, y, z: values, zmin: limits[0], zmax: limits[1], colorscale: SLOW_TO_FAST, colorbar: bar(label), hoverinfo: "skip" },
      ...Object.entries(surfaces).map(([name, depths]) => line(x, depths, { color: "black", width: major.includes(name) ? 1.2 : 0.4 })),
    );
  }
  const depths = model ? { range: [model.y.at(-1), model.y[0]] } : { autorange: "reversed" };
  return {
    note: `Along the dashed line, with ${events.event_id.length} events.`,
    layout: { xaxis: axis("distance (km)", { range: [0, length_km], showgrid: false }), yaxis: axis("depth (km)", { ...depths, showgrid: false }) },
    traces,
  };
}

function valueMap({ x, y, values, n, reason, coast, region }, name, colours, note) {
  const text = values.map((row, j) => row.map((value, i) => reason[j][i] || `${name} = ${value.toFixed(2)} from ${n[j][i]} events`));
  const blanks = reason.flat().filter(Boolean);
  return {
    note: `${note} ${blanks.length ? `Grey is blank (${[...new Set(blanks)].join("; ")}).` : ""}`,
    layout: { ...mapAxes(region), plot_bgcolor: "#d9d9d9" },
    traces: [
      { type: "heatmap", x, y, z: values, text, hoverinfo: "text", colorbar: bar(name), ...colours },
      line(...coast, { color: "white", width: 2.5 }),
      line(...coast, { color: "black", width: 1 }),
    ],
  };
}

export function b_map(data) {
  const [zmin, zmax] = data.limits;
  return valueMap(data, "b", { colorscale: "Viridis", zmin, zmax }, "Click a point for its magnitudes and history.");
}

export function z_map(data) {
  const zmax = Math.max(3, -data.limits[0], data.limits[1]);
  const note = `Method "${data.method}" at ${data.at.slice(0, 10)}. Blue is a fall in rate. ${data.caution}`;
  return valueMap(data, "Z", { colorscale: RISE_TO_FALL, zmin: -zmax, zmax }, note);
}

const where = (count, radius_km, point) =>
  `${count.toLocaleString("en")} events ${point ? `within ${fixed(radius_km, 1)} km of ${point}` : "in all"}.`;

export function frequencies({ count, radius_km, bins, fit, mc }, point) {
  const marks = (y, name, symbol, color) => ({ x: bins.magnitude, y, name, mode: "markers", marker: { symbol, color } });
  const traces = [marks(bins.cumulative, "at or above", "square", "#333"), marks(bins.count, "in the bin", "triangle-up", "#aaa")];
  for (const [method, name, color, dash] of [["gft", "R function", BLUE, "dash"], ["aketagawa", "Aketagawa", ORANGE, "dot"]]) {
    traces.push(line([mc[method], mc[method]], [0.7, 2 * count], { color, dash }, { name: `Mc ${fixed(mc[method], 2)}, ${name}` }));
  }
  if (!fit.reason) {
    const ends = [fit.mc, bins.magnitude.at(-1)];
    traces.push(line(ends, ends.map((magnitude) => 10 ** (fit.a - fit.b * magnitude)), { color: GREEN }, { name: "fit" }));
  }
  const result = fit.reason ? `No b: ${fit.reason}.` : `b = ${fixed(fit.b, 2)} ± ${fixed(fit.b_sigma, 2)} from ${fit.n} at or above M ${fit.mc}.`;
  return {
    note: `${where(count, radius_km, point)} ${result}`,
    layout: {
      showlegend: true, legend: { x: 0.99, y: 0.99, xanchor: "right" }, xaxis: axis("magnitude"),
      yaxis: axis("events", { type: "log", dtick: 1, range: [Math.log10(0.7), Math.log10(2 * count + 1)] }),
    },
    traces,
  };
}

export function series({ count, radius_km, b_series: b, z_series: z, z_fault }, point) {
  const error_y = { array: b.b_sigma, color: "#9cc7e0", width: 0, thickness: 1 };
  const traces = [{ x: b.time, y: b.b, error_y, name: "b", mode: "lines+markers", line: { color: BLUE }, marker: { size: 4 } }];
  if (z) traces.push({ x: z.time, y: z.z, yaxis: "y2", name: "Z", mode: "lines", line: { color: ORANGE } });
  const blanks = [["b", b], ["Z", z]].filter(([, own]) => own?.reason.every(Boolean)).map(([name, own]) => `No ${name}: ${own.reason[0]}.`);
  return {
    note: [where(count, radius_km, point), "b is drawn at the end of its window.", ...blanks, z_fault ? `No Z: ${z_fault}.` : ""].join(" "),
    layout: {
      xaxis: axis("time (UTC)", { type: "date", anchor: "y2" }),
      yaxis: axis("b", { domain: [0.53, 1] }),
      yaxis2: axis("Z (a fall is positive)", { domain: [0, 0.47], zeroline: true }),
    },
    traces,
  };
}

export function event({ origin, arrivals, mechanism, pair }) {
  const traces = [["P", BLUE], ["S", ORANGE]].map(([wave, color]) => {
    const own = (column) => arrivals[column].filter((_, n) => arrivals.phase[n].toUpperCase().includes("S") === (wave === "S"));
    return {
      x: own("distance_km"), y: own("residual_s"), text: own("station").map(literal), name: wave, mode: "markers",
      marker: { color, size: 8, symbol: own("weight").map((weight) => (weight >= 0.5 ? "circle" : "circle-open")) },
    };
  });
  const balls = [];
  if (mechanism) balls.push(["mechanism", `First motions: ${plane(mechanism)}, grade ${mechanism.quality} (● up, ○ down)`]);
  if (pair) balls.push(["reference", `CMT: ${plane(pair, "reference_")}, ${fixed(pair.kagan_deg, 0)}° apart`]);
  const facts = [origin.event_id, `${origin.time} UTC`, `M ${fixed(origin.magnitude, 1)}`, `${fixed(origin.depth_km, 1)} km deep`, origin.event_class];
  return {
    note: `${facts.filter(Boolean).join(", ")}. Open marks have little weight.`,
    layout: { showlegend: true, xaxis: axis("distance (km)", { rangemode: "tozero" }), yaxis: axis("observed - predicted (s)", { zeroline: true }) },
    traces,
    balls,
  };
}
