// The replay's panel for the chosen port. It uses what replay.js defines.
"use strict";

const EXACT = 17; // digits
const digitsIn = (frame) => (isStep(frame) ? EXACT : 6);

function inWords(frame, values) {
  const named = (value, k) => (value === null ? [] : [`${frame.fields[k]} ${shown(value, digitsIn(frame))}`]);
  return values.flatMap(named).join(", ");
}

// Its costs, and its messages in this slot, from the first frame to this one.
function followPort() {
  const cost = () => ({ sent: 0, received: 0, ops: 0 });
  const found = { inSlot: cost(), inAll: cost(), messages: [] };
  for (const frame of frames.slice(0, at + 1)) {
    const isThisSlot = frame.slot === frames[at].slot;
    const charge = (name, amount) => {
      found.inAll[name] += amount;
      if (isThisSlot) found.inSlot[name] += amount;
    };
    charge("ops", frame.ops.find(([port]) => port === chosen)?.[1] ?? 0);
    for (const [k, [src, dst, ...values]] of frame.messages.entries()) {
      for (const [port, name, other] of [[src, "sent", dst], [dst, "received", src]]) {
        if (port !== chosen || (name === "received" && isLost(frame, k))) continue;
        charge(name, 1);
        const route = `${name === "sent" ? "to" : "from"} ${nameOf(other)}${isLost(frame, k) ? " (lost)" : ""}`;
        if (isThisSlot) found.messages.push([`round ${frame.round}, ${frame.phase}:`, route, inWords(frame, values)]);
      }
    }
  }
  return found;
}

// What it holds after frame k. A cell far into an array is under "name index", once it has changed.
function stateAfter(k) {
  const state = new Map();
  for (const [name, { blank }] of frames[0].slot === 0 ? Object.entries(stateFields) : []) {
    state.set(name, blank);
  }
  for (const lines of [story.before, ...frames.slice(0, k + 1).map((frame) => frame.state)]) {
    const changes = lines?.find(([port]) => port === chosen)?.[1] ?? {};
    for (const [name, value] of Object.entries(changes)) state.set(name, value);
  }
  return state;
}

function cellName(name, index) {
  const width = stateFields[name].sizes[1];
  return `${name}[${width ? `${Math.floor(index / width)}, ${index % width}` : index}]`;
}

// An array of two axes has a line for each row.
function arrayLines(name, cells) {
  const { sizes } = stateFields[name];
  const width = sizes[1] ?? cells.length;
  const lines = [];
  for (let first = 0; first < cells.length; first += width) {
    const label = sizes[1] ? `${name}[${first / width}]` : name;
    lines.push([label, shown(cells.slice(first, first + width), EXACT), ""]);
  }
  const count = sizes[0] * (sizes[1] ?? 1);
  if (count > cells.length) lines.at(-1)[1] += ` … (${cells.length} of ${count})`;
  return lines;
}

function stateLines() {
  const [before, lines, changed] = [stateAfter(at - 1), [], []];
  const was = (old) => `was ${shown(old, EXACT)}`;
  for (const [key, value] of stateAfter(at)) {
    const [[name, index], old] = [key.split(" "), before.get(key)];
    const { sizes } = stateFields[name];
    if (index !== undefined) {
      if (old !== value) changed.push([cellName(name, index), shown(value, EXACT), old === undefined ? "changed" : was(old)]);
    } else if (sizes.length) {
      lines.push(...arrayLines(name, value));
      old?.forEach((each, k) => each === value[k] || changed.push([cellName(name, k), shown(value[k], EXACT), was(each)]));
    } else {
      lines.push([name, shown(value, EXACT), old === undefined || old === value ? "" : was(old)]);
    }
  }
  return [...changed, ...lines];
}

// What was sent to it in the step before.
function inboxLines() {
  const earlier = frames[at - 1];
  const isBefore = earlier?.slot === frames[at].slot && earlier.step === frames[at].step - 1;
  const notes = isBefore ? earlier.messages.filter(([, dst], k) => dst === chosen && !isLost(earlier, k)) : [];
  return notes.map(([src, , ...values]) => [nameOf(src), inWords(earlier, values)]);
}

function pairOfChosen(pairs) {
  return pairs.find(([i, j]) => i === chosen || ports + j === chosen);
}

function partnerIn(pairs) {
  const pair = pairOfChosen(pairs);
  return pair ? nameOf(chosen < ports ? ports + pair[1] : pair[0]) : "nobody";
}

function factLines(view) {
  const [first, stop] = extent("slot", at);
  const [isInput, id, soFar] = [chosen < ports, chosen % ports, frames.slice(first, at + 1)];
  const merges = frames.slice(first, stop).some((frame) => frame.phase === "link" && !isStep(frame));
  const lines = [[merges ? "red partner" : "partner", partnerIn(view.red)]];
  if (view.down.has(chosen)) lines.unshift(["it is down", "so it runs no step, and messages to it are lost"]);
  if (merges) lines.push(["green partner", partnerIn(view.green)], ["rank", rankOf(soFar)], ["verdict", verdictOf(view)]);
  const queues = frames[first].queues?.filter((queue) => queue[isInput ? 0 : 1] === id);
  const each = queues?.map(([i, j, length]) => `${length} ${isInput ? "for" : "at"} ${isInput ? j : i}`);
  if (queues) lines.push([isInput ? "packets, by output" : "packets, by input", each.join(", ") || "none"]);
  return lines;
}

// Its place among the unmatched ports, which is its broker's.
function rankOf(soFar) {
  const slot = frames.slice(...extent("slot", at)).filter((frame) => !isStep(frame));
  const lastSweep = slot.findLast((frame) => frame.phase === "rank") ?? slot.find((frame) => frame.phase === "broker");
  if (lastSweep && !soFar.includes(lastSweep)) return "not known yet";
  const asks = slot.filter((frame) => frame.phase === "broker").slice(0, 2).flatMap((frame) => frame.messages);
  const own = asks.find(([src]) => src === chosen);
  return own ? `${own[1] + 1} of the unmatched` : "none: it was matched";
}

function verdictOf(view) {
  if (!view.greenDecided) return "not known yet";
  const cycle = cyclesOf({ ...view, red: view.merged }).find((each) => each.includes(chosen));
  const tookRed = cycle && hasTakenRed(view, cycle);
  if (partnerIn(view.green) !== partnerIn(view.greenDecided)) {
    return `${tookRed ? "took red" : "kept green"} in MERGE, and a swap has since changed its green partner`;
  }
  if (cycle?.length === 2) return "red and green are the same edge";
  if (view.frame.phase === "swap") return tookRed ? "took red in MERGE" : "kept green in MERGE";
  return tookRed ? "takes red" : "keeps green";
}

function showPort(view) {
  if (chosen === null) return byId("port").replaceChildren(element("h2", ["No port is chosen"]));
  const { inSlot, inAll, messages } = followPort();
  const unit = runs ? "run" : "slot";
  const costs = [[`this ${unit}`, ...Object.values(inSlot)], [`from ${unit} ${frames[0].slot}`, ...Object.values(inAll)]];
  const part = (id, title, content) => [element("h2", [title]), element("div", [content], { id, class: "list" })];
  const [state, inbox] = [stateLines(), inboxLines()];
  byId("port").replaceChildren(
    ...part("facts", `${nameOf(chosen)} (port ${chosen} in a trace)`, table([], isPass(view.frame) ? passFacts(view.frame.pass) : factLines(view))),
    ...(isStep(frames[at]) ? part("inbox", "Its inbox", inbox.length ? table([], inbox) : "Empty.") : []),
    ...(state.length ? part("state", "Its state", table([], state)) : []),
    ...part("log", "Its messages, the latest first", table([], messages.reverse())),
    ...part("cost", "Its cost", table(["so far", "sent", "received", "ops"], costs)),
  );
}
