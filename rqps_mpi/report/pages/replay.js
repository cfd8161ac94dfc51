// The replay's controls and tables. frames.py makes its frames.
// Users' text reaches the page only as text nodes.
"use strict";

const byId = (id) => document.getElementById(id);
const story = JSON.parse(byId("story").textContent);
const { ports, names, frames, runs, fields: stateFields, mistake } = story;
const MOST_LINES = 1000;

// What each round of a phase is for. The last sentence stands for any later rounds.
const MEANINGS = {
  propose: ["Inputs propose to outputs that they drew in proportion to weight."],
  accept: ["Each output answers its heaviest proposer. Those pairs start the red matching."],
  rank: [
    "Unmatched ports count 1 and the others 0. Sums sweep up a binary tree and then down it, " +
      "until each port knows how many unmatched ones there are up to itself.",
  ],
  broker: [
    "The r-th unmatched input writes to the r-th input of all, which is its broker.",
    "The r-th unmatched output writes to the same broker.",
    "The broker tells the input which output that was. Red is now a full matching.",
  ],
  link: [
    "Red and green form cycles. Each input sends its gain, red minus green, to its red output.",
    "Each output introduces its red and green inputs to each other. " +
      "A negative port is the downstream neighbour, as -1 minus its id.",
  ],
  discover: [
    "Each input tells the ends of its two walks about each other, so the walks double in length. " +
      "When two of them end at one port, it knows the sign of its cycle's gain, and halts.",
  ],
  search: ["On a cycle that did not halt, a binary search carries whole laps' gain to the smallest id."],
  announce: ["That leader's verdict doubles its way round the cycle: 1 keeps green, and 2 takes red."],
  contract: [
    "Our merge. An input whose random priority is below both its neighbours' leaves the cycle. It gives its gain and " +
      "its downstream neighbour (as -1 minus the id) to its upstream one, and names that one to the other.",
  ],
  double: [
    "Our merge. Each input sends its walk upstream (the end is -1 minus its id), and names its upstream " +
      "neighbour to the other, so the walks double. Two walks with the same least id give the cycle's sign. " +
      `A port of ${ports + 1} is the verdict to keep green, and ${ports + 2} to take red.`,
  ],
  expand: ["Our merge. An input that takes red tells one whose gain it took over. Silence means green."],
  commit: ["A cycle that gains takes red, and its inputs tell their new outputs."],
  bid: ["Inputs bid for the output that is best for them at the prices that they have heard."],
  reply: ["Outputs tell their bidders the new price, and who holds them now."],
  award: ["Each output goes to its highest bidder, and every input overhears the price."],
  swap: [
    "MERGE is over. Random pairs of inputs now name their green outputs and exchange their gains. " +
      "They swap outputs if the two gains add up to more than 0, so green may change again.",
  ],
};

let at = 0;
let chosen = null;

function element(tag, children = [], attributes = {}) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function table(head, lines) {
  const isNamed = (text) => /^(to |from )?(in|out)put \d+: /.test(text);
  // Only a name may break anywhere. A number that broke, even at its minus, would read as another.
  const unbroken = (word) => (/\de-/.test(word) ? element("span", [word], { class: "unbroken" }) : word);
  const cell = (tag, text) => {
    return isNamed(text) ? element(tag, [text], { class: "named" }) : element(tag, text.split(/( )/).map(unbroken));
  };
  const row = (tag, cells) => element("tr", cells.map((each) => cell(tag, String(each))));
  const more = lines.length > MOST_LINES ? [[`and ${lines.length - MOST_LINES} more`]] : [];
  const body = [...lines.slice(0, MOST_LINES), ...more].map((line) => row("td", line));
  return element("table", [element("thead", [row("th", head)]), element("tbody", body)]);
}

function nameOf(port) {
  return `${port < ports ? "input" : "output"} ${port % ports}${names[port] && ": " + names[port]}`;
}

const isStep = (frame) => "step" in frame;
const isLost = (frame, k) => frame.lost?.includes(k) ?? false;
const isVerdict = (frame) => "decides" in frame;
const isMistake = (k) => mistake !== null && k === frames.length - 1;
const TOGETHER = {
  round: (a, b) => a === b,
  phase: (a, b) => a.slot === b.slot && a.phase === b.phase,
  slot: (a, b) => a.slot === b.slot,
};

// The frames round frame k that are in its round, phase or slot, as [first, stop).
function extent(unit, k) {
  let [first, stop] = [k, k + 1];
  while (first > 0 && TOGETHER[unit](frames[first - 1], frames[k])) first--;
  while (stop < frames.length && TOGETHER[unit](frames[stop], frames[k])) stop++;
  return [first, stop];
}

function latest(colour, k) {
  while (!(colour in frames[k])) k--;
  return frames[k][colour];
}

function viewOf(frame) {
  const [first, stop] = extent("slot", at);
  const phase = frames.slice(...extent("phase", at)).filter((each) => each.messages.length);
  const link = frames.slice(first, stop).findIndex((each) => each.phase === "link" && !isStep(each));
  const decision = frames.slice(first, at + 1).findIndex(isVerdict);
  const gains = link < 0 ? [] : frames[first + link].messages;
  return {
    ports,
    names,
    nameOf,
    chosen,
    frame,
    phase,
    turn: phase.indexOf(frame),
    red: latest("red", at),
    merged: latest("red", link < 0 ? at : first + link), // steps after MERGE go on to other partners
    green: latest("green", at),
    greenBefore: latest("green", first),
    gains: new Map(gains.map(([input, , , gain]) => [input, Number(gain)])),
    forbidden: new Set(link < 0 ? [] : frames[first + link].forbidden),
    // This is green as MERGE left it. In `priced`, swaps go on to change it.
    greenDecided: decision < 0 ? null : latest("green", first + decision),
    busy: new Set(frame.messages.flatMap(([src, dst], k) => (isLost(frame, k) ? [src] : [src, dst]))),
    down: new Set(frame.down),
  };
}

function showPhases() {
  const buttons = [];
  const [first, stop] = extent("slot", at);
  for (let k = first; k < stop; k = extent("phase", k)[1]) {
    // Phases that take turns have one button.
    if (buttons.some((button) => button.textContent === frames[k].phase)) continue;
    const current = frames[k].phase === frames[at].phase ? { "aria-current": "step" } : {};
    buttons.push(element("button", [frames[k].phase], { "data-frame": k, ...current }));
  }
  byId("phases").replaceChildren(...buttons);
}

function messageTable(frame) {
  const cell = (value) => (value === null ? "" : shown(value, digitsIn(frame)));
  const lines = frame.messages.map(([src, dst, ...values], k) => [
    nameOf(src),
    nameOf(dst) + (isLost(frame, k) ? " (lost)" : ""),
    ...values.map(cell),
  ]);
  return lines.length ? table(["from", "to", ...frame.fields], lines) : "None.";
}

function failuresIn({ lost, down, messages }) {
  const sentences = [];
  if (lost) sentences.push(` Lost: ${lost.length} of the ${messages.length} sent.`);
  if (down) sentences.push(` Down: ${down.length > 6 ? `${down.length} ports` : down.map(nameOf).join(", ")}.`);
  return sentences.join("");
}

function placeOf(frame) {
  const round = frame.round === null ? "" : `, round ${frame.round}`;
  if (!runs) return `Slot ${frame.slot}${round}: ${frame.phase}.`;
  const slot = frame.slot in runs ? `Slot ${runs[frame.slot].slot}, the` : "The";
  return `${slot} scheduler's run ${frame.slot}${round}: ${frame.phase}.`;
}

function purposeOf(view) {
  const { frame } = view;
  if (isMistake(at) && mistake.turn === null) return "The partners that the steps have left are wrong.";
  if (isMistake(at)) return `The mistake is in this step, in its turn ${mistake.turn}. Ports are as it found them.`;
  const meanings = isStep(frame) ? [] : (MEANINGS[frame.phase] ?? []);
  const purpose = frame.round === null ? "Nothing was sent." : (meanings[view.turn] ?? meanings.at(-1) ?? "");
  return isVerdict(frame) && frame.phase !== "commit" ? `${purpose} No cycle then takes red.` : purpose;
}

function showRound(view) {
  const { frame } = view;
  const span = frames.slice(extent("slot", at)[0], at + 1).reduce((sum, each) => sum + each.span, 0);
  const time = ` The ${runs ? "run" : "slot"}'s span so far is ${span} ops.`;
  const draw = !isStep(frame) && (view.turn >= 0 || isVerdict(frame)) && DETAILS[frame.phase];
  byId("where").textContent = placeOf(frame);
  byId("meaning").textContent = purposeOf(view) + failuresIn(frame) + time + (runs ? fateOfRun(frame.slot) : "");
  byId("switch").replaceChildren(drawSwitch(view));
  byId("detail").replaceChildren(...(draw ? [draw(view)] : []));
  byId("messages").replaceChildren(messageTable(frame));
}

function showPass(view) {
  const { pass } = view.frame;
  byId("where").textContent = passPlace(pass);
  byId("meaning").textContent = passMeaning(pass);
  byId("switch").replaceChildren(drawPass(view));
  byId("detail").replaceChildren();
  byId("messages").replaceChildren(passTable(pass));
}

// A picture that is wider than the page scrolls sideways, and then follows the chosen port.
function scrollToChosen(box) {
  const mark = box.querySelector(".chosen")?.getBoundingClientRect();
  const { left, right, width } = box.getBoundingClientRect();
  if (mark && (mark.left < left || mark.right > right)) box.scrollLeft += mark.left - left - width / 2;
}

function show() {
  const view = viewOf(frames[at]);
  document.body.classList.toggle("at-a-pass", isPass(view.frame));
  document.body.classList.toggle("following", chosen !== null);
  byId("slider").value = at;
  byId("chooser").value = chosen ?? "";
  if (isPass(view.frame)) showPass(view);
  else showRound(view);
  showPhases();
  showPort(view);
  [byId("switch"), byId("detail")].forEach(scrollToChosen);
}

// The address holds the place, so that a reload after another run comes back to it.
// The history notes whose place it is, since a new run's mistake must come first.
function go(frame, port = chosen) {
  [at, chosen] = [Math.max(0, Math.min(frames.length - 1, frame)), port];
  show();
  history.replaceState(story.digest, "", `#${at}${chosen === null ? "" : "," + chosen}`);
}

function followAddress() {
  const opening = mistake ? [, frames.length - 1, mistake.port] : [, 0];
  const isOfAnotherRun = history.state !== null && history.state !== story.digest;
  const address = mistake && isOfAnotherRun ? "" : location.hash;
  const [, frame, port] = address.match(/^#(\d+)(?:,(\d+))?$/) ?? opening;
  go(Number(frame), port < 2 * ports ? Number(port) : null);
}

function step(unit, isForward) {
  go(isForward ? extent(unit, at)[1] : extent(unit, Math.max(0, at - 1))[0]);
}

function onKey(event) {
  const unit = event.shiftKey ? "phase" : "round";
  const action = {
    ArrowLeft: () => step(unit, false),
    ArrowRight: () => step(unit, true),
    PageUp: () => step("slot", false),
    PageDown: () => step("slot", true),
    Home: () => go(0),
    End: () => go(frames.length),
    Escape: () => go(at, null),
  }[event.key];
  if (!action || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  action();
}

function onClick({ target: { dataset } }) {
  if (dataset.port) go(at, Number(dataset.port) === chosen ? null : Number(dataset.port));
  if (dataset.frame) go(Number(dataset.frame));
}

for (const unit of Object.keys(TOGETHER)) {
  byId(`previous-${unit}`).onclick = () => step(unit, false);
  byId(`next-${unit}`).onclick = () => step(unit, true);
}
byId("chooser").append(new Option("choose a port", ""), ...names.map((_, port) => new Option(nameOf(port), port)));
byId("chooser").onchange = ({ target }) => go(at, target.value ? Number(target.value) : null);
byId("slider").oninput = ({ target }) => go(Number(target.value));
addEventListener("keydown", onKey);
addEventListener("click", onClick);
addEventListener("hashchange", followAddress);
followAddress();
