// A card for each group: its beats overlaid, a few among their neighbours, and their timing.

import { find } from "./dom.js";
import { baselineOf, colour, fill, paper, prepared, trace, within, write } from "./drawing.js";
import { LABELS, clock, counted, formatCount, review } from "./review.js";
import { fetchCard } from "./server.js";

/** @import { CountedGroup } from "./review.js" */
/** @import { CardData, Lead } from "./server.js" */

/**
 * @typedef {object} Card
 * @property {HTMLElement} element
 * @property {(selector: string) => HTMLElement} part Finds an element inside the card.
 * @property {number} seed Chooses which of the group's beats are shown.
 * @property {string} [requested] The group's key and the seed of the latest request.
 * @property {CardData} [data] The latest answer.
 * @property {CardData} [paintedData] What the canvases show.
 * @property {string} [paintedLayout] The label and size with which they were painted.
 */

/**
 * @typedef {object} Handlers
 * @property {(group: number, sample?: string) => void} select A card or an example was clicked.
 * @property {() => void} redraw
 */

const CONTEXT_S = 2;
const grid = find("#cards", HTMLElement);

/**
 * By the id of their group.
 * @type {Map<number, Card>}
 */
const cards = new Map();
/** @type {Handlers} */
let handlers;

/** @param {Handlers} pageHandlers */
export function setUpCards(pageHandlers) {
  handlers = pageHandlers;
}

export function drawCards() {
  const { groups } = review.state;
  for (const [id, card] of cards) {
    if (groups.some((group) => group.id === id)) continue;
    card.element.remove();
    cards.delete(id);
  }
  const placed = groups.map((group, place) => {
    const card = cards.get(group.id) ?? newCard(group.id);
    if (grid.children[place] !== card.element)
      grid.insertBefore(card.element, grid.children[place] ?? null);
    describe(card, group);
    load(card, group);
    return { card, group };
  });
  // Only after every card is in place, since painting measures them.
  for (const { card, group } of placed) paintCard(card, group);
}

export const revealCard = () =>
  cards.get(review.group)?.element.scrollIntoView({ block: "nearest" });
export const cardsInARow = () => getComputedStyle(grid).gridTemplateColumns.split(" ").length;
export const firstExample = () => cards.get(review.group)?.data?.examples[0].sample;

export function drawOtherBeats() {
  const card = cards.get(review.group);
  if (card) card.seed++;
}

/** @param {number} id */
function newCard(id) {
  const template = find("#card", HTMLTemplateElement);
  const element = document.importNode(find(".card", HTMLElement, template.content), true);
  element.addEventListener("click", ({ target }) => {
    handlers.select(id, target instanceof HTMLElement ? target.dataset.sample : undefined);
  });
  /** @type {Card} */
  const card = { element, seed: 0, part: (selector) => find(selector, HTMLElement, element) };
  cards.set(id, card);
  return card;
}

/**
 * @param {Card} card
 * @param {CountedGroup} group
 */
async function load(card, group) {
  const request = `${group.key}/${card.seed}`;
  if (card.requested === request) return;
  card.requested = request;
  card.element.ariaBusy = "true";
  try {
    const data = await fetchCard(group.id, card.seed);
    if (card.requested !== request) return;
    card.data = data;
    card.element.ariaBusy = "false";
    handlers.redraw();
  } catch {
    card.requested = undefined; // The next drawing asks again.
  }
}

/**
 * @param {Card} card
 * @param {CountedGroup} group
 */
function describe({ element, part, data }, group) {
  const isUnsure =
    !group.decided && data !== undefined && data.confidence < review.recording.unsureBelow;
  const others = [...LABELS].map(
    (label, index) =>
      label !== group.label &&
      group.counts[index] &&
      `${formatCount(group.counts[index])} ${label}`,
  );
  if (group.present && group.present < group.size)
    others.push(`${formatCount(group.size - group.present)} removed`);
  element.dataset.label = part(".chip").textContent = group.label;
  element.ariaCurrent = String(group.id === review.group);
  element.classList.toggle("decided", group.decided);
  element.classList.toggle("unsure", isUnsure);
  part("h2").textContent = review.recording.labels[group.label] ?? "No beat";
  part(".size").textContent = [
    counted(group.size, group.present ? "beat" : "mark"),
    ...others.filter(Boolean),
  ].join(" · ");
  if (!data) return;
  /** @param {number} share */
  const percent = (share) => `${Math.round(100 * Math.abs(share))}%`;
  const timing =
    Math.abs(data.early) < 0.05
      ? "On time"
      : `${percent(data.early)} ${data.early > 0 ? "early" : "late"}`;
  part(".verdict").textContent = group.decided
    ? "✓ Decided"
    : `model ${Math.min(99, Math.round(100 * data.confidence))}% sure`;
  const [before, after] = [data.before, data.after].map((seconds) => Math.round(1000 * seconds));
  part(".timing").textContent = `${timing} · ${before} ms before, ${after} ms after`;
}

/**
 * @param {Card} card
 * @param {CountedGroup} group
 */
function paintCard(card, group) {
  const { data, element, part } = card;
  const layout = `${group.label} ${element.clientWidth} ${devicePixelRatio}`;
  if (!data || (card.paintedData === data && card.paintedLayout === layout)) return;
  card.paintedData = data;
  card.paintedLayout = layout;
  paintOverlay(find(".overlay", HTMLCanvasElement, element), data, colour(group.label));
  const canvases = data.examples.map(() => document.createElement("canvas"));
  part(".examples").replaceChildren(...canvases);
  data.examples.forEach((example, index) => {
    paintExample(canvases[index], example, data[`example${index}`], colour(group.label));
  });
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {CardData} data
 * @param {string} paint
 */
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

/**
 * @param {HTMLCanvasElement} canvas
 * @param {CardData["examples"][number]} example
 * @param {Float32Array} values
 * @param {string} paint
 */
function paintExample(canvas, { sample, start, stop }, values, paint) {
  const { pen, width, height } = prepared(canvas);
  const [lead] = review.recording.leads;
  const [time, perSecond] = [sample / review.recording.fs, width / (2 * CONTEXT_S)];
  /** @param {number} seconds */
  const x = (seconds) => width / 2 + (seconds - time) * perSecond;
  const samplesPerSecond = Math.round(values.length / (stop - start));
  const middle = Math.round((time - start) * samplesPerSecond);
  const [baseline, gain] = fitted(
    lead,
    [values.subarray(Math.max(middle - samplesPerSecond, 0), middle + samplesPerSecond)],
    0,
    height,
  );
  canvas.dataset.sample = String(sample);
  canvas.title = `Show ${clock(time, true)} on the signal`;
  paper(pen, 0, width, height, 0.2 * perSecond, width / 2);
  fill(pen, paint, x(time - 0.2), 0, 0.4 * perSecond, height, 0.15);
  Object.assign(pen, { strokeStyle: colour("ink"), lineWidth: 1 });
  trace(pen, values, x(start), x(stop), baseline, gain);
}

/**
 * The baseline and gain at which most of `traces` fit a band. The gain is capped, so that beats
 * that are small for their lead still look small.
 * @param {Lead} lead
 * @param {Float32Array[]} traces
 * @param {number} top
 * @param {number} height
 * @returns {[baseline: number, gain: number]}
 */
function fitted(lead, traces, top, height) {
  /** @param {1 | -1} sign */
  const reach = (sign) => {
    const reaches = traces.map((values) =>
      values.reduce((most, value) => (sign * value > most ? sign * value : most), 0),
    );
    return reaches.sort((a, b) => a - b)[Math.floor(0.75 * traces.length)] ?? 0;
  };
  const extent = { high: reach(1), low: reach(-1) };
  const gain = (0.88 * height) / Math.max(extent.high + extent.low, 0.7 * (lead.high + lead.low));
  return [baselineOf(extent, top, height, gain), gain];
}
