// The replay's pictures. Each takes a view (see replay.js) and returns an SVG element.
// Ports are numbered as in a trace: inputs from 0, and outputs from N.
"use strict";

const WIDTH = 1200;
const MARGIN = 70;
const [WIDE, MOST_WIDE] = [40, 20];
const SUM_WIDTH = 22; // the least room in which a sum of three digits can be read

function shape(parent, tag, attributes, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  parent?.append(node);
  return node;
}

function canvas(height, label, width = WIDTH) {
  return shape(null, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label });
}

function caption(svg, [x, y], text, size = 13, kind = "") {
  return shape(svg, "text", { x, y, "font-size": size, class: kind }, text);
}

// From one port's rim to another's, bowed to one side by `bow`.
function link(svg, [x1, y1], [x2, y2], kind, { bow = 0, rim = 0, width = 1.5 } = {}) {
  const length = Math.hypot(x2 - x1, y2 - y1);
  if (!length) {
    const [r, up] = [rim * 0.7, Math.sign(bow) || 1];
    const loop = `M${x1 - r},${y1 - up * r} c${-r},${-up * 3 * r} ${3 * r},${-up * 3 * r} ${2 * r},0`;
    return shape(svg, "path", { d: loop, class: kind, "stroke-width": width });
  }
  const [cx, cy] = [(x1 + x2) / 2 + (bow * (y2 - y1)) / length, (y1 + y2) / 2 - (bow * (x2 - x1)) / length];
  const nearer = (x, y) => {
    const share = rim / Math.hypot(cx - x, cy - y);
    return [x + share * (cx - x), y + share * (cy - y)];
  };
  const d = `M${nearer(x1, y1)} Q${cx},${cy} ${nearer(x2, y2)}`;
  return shape(svg, "path", { d, class: kind, "stroke-width": width });
}

// An input is a circle, and an output a square.
function portMark(svg, view, port, [x, y], r) {
  const states = { port: true, busy: view.busy.has(port), down: view.down.has(port), chosen: port === view.chosen };
  const kind = Object.keys(states).filter((name) => states[name]).join(" ");
  const where = port < view.ports ? { cx: x, cy: y, r } : { x: x - r, y: y - r, width: 2 * r, height: 2 * r };
  const mark = shape(svg, port < view.ports ? "circle" : "rect", { ...where, class: kind, "data-port": port });
  shape(mark, "title", {}, view.nameOf(port));
  if (r >= 6) caption(svg, [x, y], port % view.ports, Math.min(r > 14 ? 16 : 14, r * 1.25));
}

function dimmed(view, ...ports) {
  return view.chosen === null || ports.includes(view.chosen) ? "" : " faint";
}

// Among many ports, the chosen one and those that it deals with get room to be read.
function columnsOf(view) {
  const { ports, chosen, frame } = view;
  const edges = [...view.green, ...view.red].map(([i, j]) => [i, ports + j]);
  const near = [...edges, ...frame.messages].map(([a, b]) => [a, b]).filter((ends) => ends.includes(chosen));
  const wide = new Set([...new Set([chosen, ...near.flat()].map((port) => port % ports))].slice(0, MOST_WIDE));
  const even = (WIDTH - MARGIN) / ports;
  if (chosen === null || even >= WIDE) wide.clear();
  const narrow = (WIDTH - MARGIN - WIDE * wide.size) / (ports - wide.size);
  const r = Math.min(14, narrow * 0.42);
  const gap = (port) => (wide.has(port % ports) ? WIDE : narrow);
  const before = (port) => [...wide].filter((each) => each < port % ports).length;
  return {
    x: (port) => MARGIN + (port % ports) * narrow + before(port) * (WIDE - narrow) + gap(port) / 2,
    r,
    radius: (port) => (wide.has(port % ports) ? 0.42 * WIDE : r),
  };
}

function cut(name, most) {
  const letters = [...name];
  return letters.length > most ? letters.slice(0, most - 1).join("") + "…" : name;
}

function drawSwitch(view) {
  const { ports, frame } = view;
  const svg = canvas(290, "Inputs and outputs, the two matchings and this round's messages");
  const { x, r, radius } = columnsOf(view);
  const at = (port) => [x(port), port < ports ? 75 : 215];
  const widthAt = (...ends) => (ends.includes(view.chosen) ? 2.4 : Math.max(1, r / 6));
  caption(svg, [0, 75], "inputs", 14, "side");
  caption(svg, [0, 215], "outputs", 14, "side");
  // Red is bowed a little, so that it shows where it is also green.
  for (const [colour, scale, bow] of [["green", 1.6, 0], ["red", 1, -r]]) {
    for (const [i, j] of view[colour]) {
      const style = { width: scale * widthAt(i, ports + j), bow };
      const edge = link(svg, at(i), at(ports + j), colour + dimmed(view, i, ports + j), style);
      edge.dataset.edge = `${i}-${j}`;
    }
  }
  for (const [k, [src, dst]] of frame.messages.entries()) {
    const [outwards, reach] = [src < ports ? 1 : -1, x(dst) - x(src)];
    const isAcross = src < ports !== dst < ports;
    const height = (reach < 0 ? -0.7 : 1) * Math.min(140, 22 + 3.6 * Math.sqrt(Math.abs(reach)));
    const style = { bow: isAcross ? 22 : outwards * height, rim: radius(dst) + 1, width: 0.8 * widthAt(src, dst) + 0.3 };
    link(svg, at(src), at(dst), (isLost(frame, k) ? "lost" : "message") + dimmed(view, src, dst), style);
  }
  for (let port = 0; port < 2 * ports; port++) {
    portMark(svg, view, port, at(port), radius(port));
    if (ports <= 16) {
      const name = cut(view.names[port], Math.floor(130 / ports) - 4);
      caption(svg, [x(port) + r + 3, at(port)[1]], name, 12, "name");
    }
  }
  return svg;
}

// A row for each round, with a port's sum wherever it changes.
function drawPrefixSum(view) {
  const { ports, phase, turn } = view;
  const width = Math.max(WIDTH, MARGIN + ports * SUM_WIDTH);
  const x = (port) => MARGIN + (((port % ports) + 0.5) * (width - MARGIN)) / ports;
  const step = ports > 16 ? 21 : 27;
  const height = (phase.length + 3) * step + 8;
  const svg = canvas(2 * height, "The prefix sum's sweeps", width);
  if (width > WIDTH) svg.style.minWidth = `${width}px`;
  const matched = new Set(view.red.flatMap(([i, j]) => [i, ports + j]));
  const sums = Array.from({ length: 2 * ports }, (_, port) => (matched.has(port) ? 0 : 1));
  const at = (port, row) => [x(port), (port < ports ? 0 : height) + (row + 1.5) * step];
  const size = 13;
  const write = (port, row, text) => {
    const [cx, cy] = at(port, row);
    shape(svg, "circle", { cx, cy, r: 0.6 * size, class: port === view.chosen ? "sum chosen" : "sum" });
    return caption(svg, [cx, cy], text, size);
  };
  const last = phase.length + 1;
  sums.forEach((_, port) => link(svg, at(port, 0), at(port, last), "future", { width: 0.6 }));
  phase.forEach(({ messages }, k) => {
    const kind = k < turn ? "past" : k > turn ? "future" : "message";
    for (const [src, dst] of messages) link(svg, at(src, k), at(dst, k + 1), kind, { rim: 0.6 * size });
  });
  sums.forEach((_, port) => caption(svg, at(port, -1), port % ports, 10, "aside"));
  sums.forEach((sum, port) => write(port, 0, sum));
  phase.slice(0, turn + 1).forEach(({ messages }, k) => {
    for (const [, dst, count] of messages) write(dst, k + 1, (sums[dst] += count));
  });
  for (const first of [0, ports]) {
    caption(svg, [0, at(first, -1)[1]], first ? "outputs" : "inputs", 14, "side");
    caption(svg, [0, at(first, 0)[1]], "unmatched", 11, "side");
    caption(svg, [0, at(first, last)[1]], "ranking", 14, "side");
    phase.forEach((_, k) => {
      caption(svg, [0, at(first, k + 1)[1]], k < Math.floor(Math.log2(ports)) ? "up" : "down", 11, "side");
    });
  }
  sums.forEach((sum, port) => {
    if (turn === phase.length - 1 && !matched.has(port)) write(port, last, sum).dataset.ranking = port;
  });
  return svg;
}

// A triangle for each broker: its input on the left, and its output on the right.
function drawBrokers(view) {
  const [asks, offers] = view.phase.map((frame) => frame.messages);
  const outputOf = new Map(offers.map(([output, broker]) => [broker, output]));
  const [wide, tall, r] = asks.length > 6 ? [120, 95, 11] : [200, 130, 14];
  const svg = canvas(tall * Math.ceil((asks.length * wide) / WIDTH), "The brokers' three messages");
  for (const [input, broker] of asks) {
    const [x, y] = [((broker * wide) % WIDTH) + wide / 2, Math.floor((broker * wide) / WIDTH) * tall];
    const top = [x, y + 32];
    const [left, right] = [-1, 1].map((side) => [x + side * wide * 0.3, y + tall - 20]);
    const kind = (k) => (k < view.turn ? "past" : k > view.turn ? "future" : "message");
    caption(svg, [x, y + 10], `broker of pair ${broker + 1}`, 11);
    link(svg, left, top, kind(0), { bow: 14, rim: r + 1 });
    link(svg, right, top, kind(1), { bow: -14, rim: r + 1 });
    link(svg, top, left, kind(2), { bow: 14, rim: r + 1 });
    if (view.turn === 2) link(svg, left, right, "red", { width: 2.5 });
    portMark(svg, view, broker, top, r);
    portMark(svg, view, input, left, r);
    portMark(svg, view, outputOf.get(broker), right, r);
  }
  return svg;
}

// Each cycle's ports in order: an input, its red output, that output's green input, and so on.
function cyclesOf(view) {
  const redOf = new Map(view.red);
  const inputOf = new Map(view.greenBefore.map(([i, j]) => [j, i]));
  const cycles = [];
  for (const [first] of view.red) {
    const cycle = [];
    for (let i = first; redOf.has(i); i = inputOf.get(cycle.at(-1) - view.ports)) {
      cycle.push(i, view.ports + redOf.get(i));
      redOf.delete(i);
    }
    if (cycle.length) cycles.push(cycle);
  }
  return cycles.sort((a, b) => b.length - a.length);
}

function hasTakenRed(view, cycle) {
  return view.greenDecided.some(([i, j]) => i === cycle[0] && view.ports + j === cycle[1]);
}

function drawCycles(view) {
  const svg = canvas(0, "The red and green cycles");
  const isSmall = view.ports <= 16;
  const r = isSmall ? 13 : view.ports > 64 ? 4.5 : 7.5;
  const apart = r * (view.ports <= 8 ? 5.5 : isSmall ? 3.4 : 1.7);
  const radiusOf = (port) => (port === view.chosen ? 14 : isSmall || port < view.ports ? r : 0.3 * r);
  const [places, cycles] = [new Map(), cyclesOf(view)];
  let [left, top, bottom] = [0, 0, 0];
  for (const cycle of cycles) {
    const radius = Math.max(1.9 * r, (cycle.length * apart) / (2 * Math.PI));
    const size = 2 * (radius + r) + 12;
    const room = Math.max(size, cycle.length === 2 ? 100 : view.forbidden.size ? 230 : 180);
    if (left + room > WIDTH) [left, top] = [0, bottom];
    const middle = [left + room / 2, top + size / 2];
    cycle.forEach((port, k) => {
      const angle = (2 * Math.PI * k) / cycle.length;
      places.set(port, [middle[0] + radius * Math.sin(angle), middle[1] - radius * Math.cos(angle)]);
    });
    const isDecided = view.greenDecided !== null && cycle.length > 2;
    const tookRed = isDecided && hasTakenRed(view, cycle);
    cycle.forEach((port, k) => {
      const isRed = k % 2 === 0;
      const kind = (isRed ? "red" : "green") + (isDecided && isRed !== tookRed ? " faint" : "");
      const next = places.get(cycle[(k + 1) % cycle.length]);
      link(svg, places.get(port), next, kind, { bow: cycle.length > 2 ? 0 : 12, width: 3 });
    });
    const gain = cycle.reduce((sum, port) => sum + (view.gains.get(port) ?? 0), 0);
    const verdict = isDecided ? (tookRed ? ": takes red" : ": keeps green") : "";
    const words = cycle.length > 2 ? `gain ${shown(gain, 4)}${verdict}` : "the same edge";
    const [x, y] = radius > 120 ? middle : [middle[0], top + size + 4];
    const label = caption(svg, [x, y], words, 14);
    label.dataset.cycle = cycle[0];
    const hasPenalty = cycle.some((port) => view.forbidden.has(port));
    if (hasPenalty) shape(label, "tspan", { x, dy: 16, "font-size": 12 }, " with the penalty for a forbidden edge");
    [left, bottom] = [left + room + 24, Math.max(bottom, top + size + 20 + 16 * hasPenalty)];
  }
  for (const [src, dst] of view.frame.messages) {
    const style = { bow: isSmall ? -16 : -30, rim: radiusOf(dst) + 1, width: r / 9 };
    link(svg, places.get(src), places.get(dst), "message" + dimmed(view, src, dst), style);
  }
  svg.append(...svg.querySelectorAll("[data-cycle]")); // above the messages
  for (const [port, place] of places) portMark(svg, view, port, place, radiusOf(port));
  svg.setAttribute("viewBox", `0 0 ${WIDTH} ${bottom}`);
  return svg;
}

function shown(value, digits = 6) {
  if (Array.isArray(value)) return value.map((each) => shown(each, digits)).join(" ");
  const isExact = typeof value !== "number" || Number.isSafeInteger(value);
  return String(isExact ? value : Number(value.toPrecision(digits)));
}

const MERGING = ["link", "discover", "search", "announce", "contract", "double", "expand", "commit"];
const DETAILS = {
  rank: drawPrefixSum,
  broker: drawBrokers,
  ...Object.fromEntries(MERGING.map((name) => [name, drawCycles])),
};
