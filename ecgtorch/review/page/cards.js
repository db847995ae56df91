// A card for each group: its beats overlaid, a few among their neighbours, and their timing.

import { baselineOf, colour, fill, paper, prepared, trace, within, write } from "./drawing.js";
import { LABELS, clock, counted, number, review } from "./review.js";
import { ask } from "./server.js";

const CONTEXT_S = 2;
const holder = document.getElementById("cards");
const cards = new Map();
let handlers;

export function setUpCards(given) {
  handlers = given;
}

export function drawCards() {
  const { groups } = review.state;
  for (const [id, card] of cards) {
    if (groups.some((group) => group.id === id)) continue;
    card.element.remove();
    cards.delete(id);
  }
  groups.forEach((group, place) => {
    const card = cards.get(group.id) ?? newCard(group.id);
    if (holder.children[place] !== card.element)
      holder.insertBefore(card.element, holder.children[place] ?? null);
    describe(card, group);
    load(card, group);
  });
  for (const group of groups) paint(cards.get(group.id), group);
}

export const revealCard = () =>
  cards.get(review.group)?.element.scrollIntoView({ block: "nearest" });
export const cardsInARow = () => getComputedStyle(holder).gridTemplateColumns.split(" ").length;
export const firstExample = () => cards.get(review.group)?.data?.examples[0].sample;

export function drawOtherBeats() {
  cards.get(review.group).draw++;
}

function newCard(id) {
  const element = document.getElementById("card").content.firstElementChild.cloneNode(true);
  element.addEventListener("click", (event) => handlers.select(id, event.target.dataset.sample));
  const card = { element, draw: 0, part: (name) => element.querySelector(name) };
  cards.set(id, card);
  return card;
}

async function load(card, group) {
  const wanted = `${group.key}/${card.draw}`;
  if (card.wanted === wanted) return;
  card.wanted = wanted;
  card.element.ariaBusy = true;
  try {
    const data = await ask(`card/${group.id}/${card.draw}`);
    if (card.wanted !== wanted) return;
    card.data = data;
    card.element.ariaBusy = false;
    handlers.redraw();
  } catch {
    card.wanted = null; // The next drawing asks again.
  }
}

function describe({ element, part, data }, group) {
  const isUnsure = !group.decided && data?.confidence < review.recording.unsureBelow;
  const others = [...LABELS]
    .map(
      (label, index) =>
        label !== group.label && group.counts[index] && `${number(group.counts[index])} ${label}`,
    )
    .concat(
      group.present &&
        group.present < group.size &&
        `${number(group.size - group.present)} removed`,
    );
  element.dataset.label = part(".chip").textContent = group.label;
  element.ariaCurrent = group.id === review.group;
  element.classList.toggle("decided", group.decided);
  element.classList.toggle("unsure", isUnsure);
  part("h2").textContent = review.recording.labels[group.label] ?? "No beat";
  part(".size").textContent = [
    counted(group.size, group.present ? "beat" : "mark"),
    ...others.filter(Boolean),
  ].join(" · ");
  if (!data) return;
  const percent = (share) => `${Math.round(100 * Math.abs(share))}%`;
  const timing =
    Math.abs(data.early) < 0.05
      ? "On time"
      : `${percent(data.early)} ${data.early > 0 ? "early" : "late"}`;
  part(".verdict").textContent = group.decided
    ? "✓ Decided"
    : `model ${Math.min(99, Math.round(100 * data.confidence))}% sure`;
  part(".timing").textContent =
    `${timing} · ${Math.round(1000 * data.before)} ms before, ${Math.round(1000 * data.after)} ms after`;
}

function paint(card, group) {
  const { data, element, part } = card;
  const look = `${group.label} ${element.clientWidth} ${devicePixelRatio}`;
  if (!data || (card.painted === data && card.look === look)) return;
  Object.assign(card, { painted: data, look });
  paintOverlay(part(".overlay"), data, colour(group.label));
  part(".examples").replaceChildren(...data.examples.map(() => document.createElement("canvas")));
  data.examples.forEach((example, index) => {
    paintExample(
      part(".examples").children[index],
      example,
      data[`example${index}`],
      colour(group.label),
    );
  });
}

function paintOverlay(canvas, data, paint) {
  const { pen, width, height } = prepared(canvas);
  const { start, stop, points } = data.window;
  const leads = review.recording.leads.filter((_, index) => data[`overlay${index}`]);
  const [band, perSecond] = [height / leads.length, width / (stop - start)];
  paper(pen, 0, width, height, 0.2 * perSecond, -start * perSecond);
  leads.forEach((lead, index) => {
    const windows = data[`overlay${index}`];
    const beats = Array.from({ length: windows.length / points }, (_, at) =>
      windows.subarray(at * points, (at + 1) * points),
    );
    const [baseline, gain] = fitted(lead, beats, index * band, band);
    within(pen, index * band, band, () => {
      const globalAlpha = Math.max(0.3, 0.95 / Math.sqrt(beats.length));
      Object.assign(pen, { strokeStyle: paint, lineWidth: 1, globalAlpha });
      for (const beat of beats) trace(pen, beat, 0, width, baseline, gain);
    });
    write(pen, lead.name.slice(0, 12), 4, index * band + 12, {
      align: "left",
      size: 10,
      halo: true,
    });
  });
}

function paintExample(canvas, { sample, start, stop }, values, paint) {
  const { pen, width, height } = prepared(canvas);
  const [lead] = review.recording.leads;
  const [time, perSecond] = [sample / review.recording.fs, width / (2 * CONTEXT_S)];
  const x = (seconds) => width / 2 + (seconds - time) * perSecond;
  const second = Math.round(values.length / (stop - start));
  const middle = Math.round((time - start) * second);
  const [baseline, gain] = fitted(
    lead,
    [values.subarray(Math.max(middle - second, 0), middle + second)],
    0,
    height,
  );
  canvas.dataset.sample = sample;
  canvas.title = `Show ${clock(time, true)} on the signal`;
  paper(pen, 0, width, height, 0.2 * perSecond, width / 2);
  fill(pen, paint, x(time - 0.2), 0, 0.4 * perSecond, height, 0.15);
  Object.assign(pen, { strokeStyle: colour("ink"), lineWidth: 1 });
  trace(pen, values, x(start), x(stop), baseline, gain);
}

/** The baseline and gain at which most of `traces` fit a band. Small beats must still look small. */
function fitted(lead, traces, top, height) {
  const reach = (sign) => {
    const reaches = traces.map((values) =>
      values.reduce((most, value) => (sign * value > most ? sign * value : most), 0),
    );
    return reaches.sort((a, b) => a - b)[Math.floor(0.75 * traces.length)] ?? 0;
  };
  const own = { high: reach(1), low: reach(-1) };
  const gain = (0.88 * height) / Math.max(own.high + own.low, 0.7 * (lead.high + lead.low));
  return [baselineOf(own, top, height, gain), gain];
}
