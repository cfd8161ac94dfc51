// The replay's view of a crossbar that is not ideal. crossbar_log.py records its passes.
// A frame's `slot` then counts the scheduler's runs, and a pass has the real slot.
"use strict";

const MOST_ON_THE_WAY = 4;
const isPass = (frame) => "pass" in frame;

// The matchings that have been chosen but are not yet in force, the oldest first.
function onTheWay(pass) {
  return Object.values(runs).filter(({ run }) => pass.landed <= run && run < pass.runs);
}

function passPlace({ slot, number }) {
  return `Slot ${slot}${number === slot ? "" : `, pass ${number}`}: the crossbar.`;
}

function inForceText(pass) {
  if (!pass.landed) return "No matching is in force yet.";
  const run = runs[pass.landed - 1];
  return `The matching of run ${run.run}, chosen in slot ${run.slot}, is in force.`;
}

function passMeaning(pass) {
  const count = (state) => pass.pairs.filter((pair) => pair[2] === state).length;
  const sentences = [inForceText(pass)];
  if (pass.landed) {
    const down = count("down") ? ` With a port down: ${count("down")}.` : "";
    sentences.push(`Packets that crossed: ${count("crossed")}. Pairs that are dark: ${count("dark")}.`);
    sentences.push(`With no packet to send: ${count("empty")}.${down}`);
  }
  const coming = onTheWay(pass);
  const due = coming.slice(0, MOST_ON_THE_WAY).map((run) => `that of run ${run.run}, due in slot ${run.due}`);
  if (coming.length > due.length) due.push(`and ${coming.length - due.length} more`);
  if (due.length) sentences.push(`On the way: ${due.join("; ")}.`);
  return sentences.join(" ");
}

// What the crossbar is doing while the scheduler's messages are shown.
function fateOfRun(number) {
  const pass = frames.find((frame) => frame.pass?.runs === number + 1)?.pass;
  if (!pass) return "";
  if (pass.landed > number) return ` This run's matching will be in force in this same slot.`;
  return ` This run's matching will be in force from slot ${runs[number].due}. ${inForceText(pass)}`;
}

function pairText([, , state, arrived]) {
  return {
    crossed: `a packet crossed, which had arrived in slot ${arrived}`,
    empty: "its queue is empty",
    dark: "dark, while the crossbar reconfigures",
    down: "one of its ports is down",
  }[state];
}

function passTable(pass) {
  const lines = pass.pairs.map((pair) => [nameOf(pair[0]), nameOf(ports + pair[1]), pairText(pair)]);
  return lines.length ? table(["from", "to", "in this pass"], lines) : "None.";
}

function passFacts(pass) {
  const pair = pairOfChosen(pass.pairs);
  const coming = onTheWay(pass).slice(0, MOST_ON_THE_WAY);
  return [
    ["partner in force", partnerIn(pass.pairs) + (pair ? `: ${pairText(pair)}` : "")],
    ...coming.map((run) => [`from slot ${run.due}`, partnerIn(run.pairs)]),
  ];
}

function drawPass(view) {
  const { pass } = view.frame;
  const svg = canvas(230, "The matching in force, and the next that is on its way");
  const senders = pass.pairs.filter((pair) => pair[2] === "crossed");
  const marked = { ...view, busy: new Set(senders.flatMap(([i, j]) => [i, ports + j])) };
  const { x, r, radius } = columnsOf({ ...view, green: pass.pairs, red: [] });
  const at = (port) => [x(port), port < ports ? 45 : 185];
  const draw = (i, j, kind, style) => {
    const edge = link(svg, at(i), at(ports + j), kind + dimmed(view, i, ports + j), style);
    edge.dataset.edge = `${i}-${j}`;
  };
  caption(svg, [0, 45], "inputs", 14, "side");
  caption(svg, [0, 185], "outputs", 14, "side");
  for (const [i, j] of onTheWay(pass)[0]?.pairs ?? []) draw(i, j, "coming", { bow: -r, width: 1.2 });
  for (const [i, j, state] of pass.pairs) draw(i, j, `pair-${state}`, { width: Math.max(1.4, r / 4) });
  for (let port = 0; port < 2 * ports; port++) portMark(svg, marked, port, at(port), radius(port));
  return svg;
}
