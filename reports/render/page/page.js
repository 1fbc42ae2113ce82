"use strict";

const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();
const numbers = (text) => text.split(" ").map(Number);
// Plotly reads some tags in its labels, links among them. Users' names are text.
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

const LINE_WIDTH = 2;
const MODES = { line: "lines+markers", points: "markers", steps: "lines", guide: "lines" };
const MARKERS = {
  circle: "M8 5a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
  square: "M8.5 1.5h7v7h-7z",
  diamond: "M12 0l5 5l-5 5l-5-5z",
  "triangle-up": "M12 1l5 8h-10z",
  "triangle-down": "M12 9l5-8h-10z",
};
const hidden = new Set(); // labels, in every figure alike

function trace(series, figure) {
  const [x, y] = [numbers(series.x), numbers(series.y)];
  const sideways = figure.y.categories.length > 0;
  const common = {
    x,
    y,
    name: plain(series.label),
    visible: !hidden.has(series.label),
    hovertemplate: `%{fullData.name}<br>%{x:.4~g}${sideways ? "" : ", %{y:.6~g}"}<extra></extra>`,
  };
  if (series.mark === "bars") {
    return { ...common, type: "bar", orientation: "h", marker: { color: series.colour } };
  }
  if (series.spread) {
    const [low, high] = series.spread.map(numbers);
    const centre = sideways ? x : y;
    common[sideways ? "error_x" : "error_y"] = {
      array: high.map((end, i) => end - centre[i]),
      arrayminus: low.map((end, i) => centre[i] - end),
      color: series.colour,
      thickness: 1,
      width: 3,
    };
  }
  return {
    ...common,
    type: "scatter",
    mode: MODES[series.mark],
    marker: { color: series.colour, symbol: series.marker, size: 7 },
    line: {
      color: series.colour,
      width: series.mark === "guide" ? 1.2 : LINE_WIDTH,
      dash: series.dash.map((length) => `${length * LINE_WIDTH}px`).join(",") || "solid",
      shape: series.mark === "steps" ? "hv" : "linear",
    },
  };
}

// Powers of ten, with 2 and 5 between them if the data span few.
function logTicks(values) {
  const logs = values.filter((value) => value > 0).map(Math.log10);
  const low = logs.reduce((a, b) => Math.min(a, b), Infinity);
  const high = logs.reduce((a, b) => Math.max(a, b), -Infinity);
  if (!(high - low > 0.45)) return [];
  const ticks = [];
  for (let power = Math.floor(low); power <= high + 1; power += Math.ceil((high - low) / 7)) {
    for (const step of high - low > 2.5 ? [1] : [1, 2, 5]) ticks.push(Number(`${step}e${power}`));
  }
  return ticks;
}

function axis(source, values, width) {
  const ticks = source.ticks.length || !source.log ? source.ticks : logTicks(source.limits ?? values);
  const label = (tick) =>
    tick < 1e-3 || tick >= 1e7 ? tick.toExponential() : tick.toLocaleString("en");
  const layout = {
    title: { text: plain(source.label), standoff: 8 },
    type: source.log ? "log" : "linear",
    range: source.limits?.map((end) => (source.log ? Math.log10(end) : end)),
    gridcolor: colour("--rule"),
    zeroline: false,
    automargin: true,
    tickangle: 0,
    ticklabelstandoff: 4,
    ...(ticks.length && { tickvals: ticks, ticktext: ticks.map(label) }),
  };
  if (!source.categories.length) return layout;
  const room = Math.floor(width / 15);
  const wrapped = (name) => name.match(new RegExp(`.{1,${room}}(?:[ ,:]|$)|.{${room}}`, "gu"));
  return {
    ...layout,
    showgrid: false,
    fixedrange: true,
    range: [source.categories.length - 0.5, -0.5],
    tickvals: source.categories.map((_, place) => place),
    ticktext: source.categories.map((name) => wrapped(name).map(plain).join("<br>")),
  };
}

function legendEntry(series) {
  const button = document.createElement("button");
  const dash = series.dash.map((length) => length * LINE_WIDTH).join(" ");
  const line = `<path d="M0 5h24" stroke="${series.colour}" stroke-width="2" stroke-dasharray="${dash}"/>`;
  const marker = `<path d="${MARKERS[series.marker]}"/>`;
  const shapes = { bars: '<path d="M10 0h14v10h-14z"/>', points: marker, line: line + marker };
  button.innerHTML = `<svg width="24" height="10" fill="${series.colour}">${shapes[series.mark] ?? line}</svg>`;
  button.append(series.label);
  button.setAttribute("aria-pressed", !hidden.has(series.label));
  button.onclick = () => {
    if (!hidden.delete(series.label)) hidden.add(series.label);
    redraw();
  };
  return button;
}

function draw(card) {
  const chosen = card.querySelector("select")?.selectedIndex ?? 0;
  const figure = JSON.parse(all("script", card)[chosen].textContent);
  const plot = card.querySelector(".plot");
  const traces = figure.series.map((series) => trace(series, figure));
  const layout = {
    height: Math.max(290, 60 + 30 * figure.y.categories.length),
    margin: { l: 10, r: 12, t: 8, b: 10 },
    xaxis: axis(figure.x, traces.flatMap((each) => each.x), plot.clientWidth),
    yaxis: axis(figure.y, traces.flatMap((each) => each.y), plot.clientWidth),
    barmode: "stack",
    bargap: 0.35,
    showlegend: false,
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger scrolls the page
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    font: { family: getComputedStyle(card).fontFamily, size: 12, color: colour("--soft") },
  };
  plot.style.height = `${layout.height}px`;
  Plotly.react(plot, traces, layout, { displayModeBar: false, responsive: true });
  card.querySelector("figcaption").textContent = figure.caption;
  const legend = card.querySelector(".legend");
  const focused = [...legend.children].indexOf(document.activeElement);
  legend.replaceChildren(...figure.series.map(legendEntry));
  legend.children[focused]?.focus();
}

function redraw() {
  all("figure").forEach(draw);
}

function save(name, url) {
  Object.assign(document.createElement("a"), { href: url, download: name }).click();
}

// The figure as it is shown, but dark on white and with its legend drawn in.
function picture(card, format) {
  const { data, layout, clientHeight } = card.querySelector(".plot"); // a resize drops layout.height
  const shown = data.filter((each) => each.visible);
  const height = clientHeight + 40 + 20 * shown.length;
  const light = (own) => ({ ...own, gridcolor: "#e3e6eb" });
  const printed = {
    ...layout,
    xaxis: light(layout.xaxis),
    yaxis: light(layout.yaxis),
    showlegend: true,
    legend: { x: 0, xref: "container", xanchor: "left", y: 0, yref: "container", yanchor: "bottom" },
    margin: { ...layout.margin, b: 60 + 20 * shown.length },
    paper_bgcolor: "#fff",
    font: { ...layout.font, color: "#1b2130" },
  };
  const size = { width: 640, height, scale: format === "png" ? 3 : 1 };
  return Plotly.toImage({ data: shown, layout: printed }, { format, ...size });
}

for (const button of all(".download button")) {
  const [bar, card, { suffix }] = [button.parentElement, button.closest("figure"), button.dataset];
  button.onclick = async () => {
    if (card) {
      const name = `${card.id.replace("figure-", "")} ${card.querySelector("select")?.value ?? ""}`;
      const words = name.toLowerCase().match(/[a-z0-9]+/g);
      save(`${words.join("-").slice(0, 100)}.${suffix}`, await picture(card, suffix));
    } else {
      const text = JSON.parse(bar.querySelector("script").textContent)[suffix];
      save(`${bar.dataset.name}.${suffix}`, URL.createObjectURL(new Blob([text])));
    }
  };
}

// Choosing a game in one figure chooses it in every figure that has it.
for (const select of all("select")) {
  select.onchange = () => {
    for (const other of all("select")) {
      if (![...other.options].some((option) => option.value === select.value)) continue;
      other.value = select.value;
      draw(other.closest("figure"));
    }
  };
}

for (const tab of all("[role=tab]")) {
  tab.onclick = () => {
    for (const other of all("[role=tab]")) {
      other.setAttribute("aria-selected", other === tab);
      document.getElementById(other.getAttribute("aria-controls")).hidden = other !== tab;
    }
  };
}

document.getElementById("filter")?.addEventListener("input", ({ target }) => {
  const words = target.value.toLowerCase().split(/\s+/);
  for (const row of all("#results tbody tr")) {
    const name = row.cells[0].textContent.toLowerCase();
    row.hidden = !words.every((word) => name.includes(word));
  }
});

matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
redraw();
