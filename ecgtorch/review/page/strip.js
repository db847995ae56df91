// The leads on ECG paper, under the labels of the beats. The signal arrives in tiles.

import {
  baselineOf,
  colour,
  episodeColour,
  fill,
  onDrag,
  paper,
  prepared,
  trace,
  within,
  write,
} from "./drawing.js";
import {
  BY_MODEL,
  LABELS,
  beatNear,
  clock,
  firstFrom,
  isUncertain,
  review,
  selectedStretch,
} from "./review.js";
import { showRefusal } from "./saving.js";
import { ask } from "./server.js";

const ZOOMS = [5, 10, 20, 40, 70, 100, 150, 250, 400, 700]; // pixels a second
const SQUARES_S = [0.2, 1, 5];
const [LABEL_BAND, TIME_BAND, RHYTHM_BAND] = [34, 20, 18];
const [TILES_KEPT, LEADS_A_PAGE] = [120, 3];

const canvas = document.getElementById("strip");
const tiles = new Map();
/** `start` is in seconds, `gain` in doublings, and `page` 0 shows all the leads. */
const view = { start: 0, zoom: 150, gain: 0, page: 0 };
let redraw;
let drawn = {};

const seconds = () => document.body.clientWidth / view.zoom;
const duration = () => review.recording.samples / review.recording.fs;
const xOf = (sample) => (sample / review.recording.fs - view.start) * view.zoom;
const sampleAt = (x) => Math.round((view.start + x / view.zoom) * review.recording.fs);

export const shownSeconds = () => [view.start, Math.min(view.start + seconds(), duration())];
export const hasLeadPages = () => review.recording.leads.length > LEADS_A_PAGE;

export function setUpStrip(onChange) {
  redraw = onChange;
  let pressed;
  onDrag(canvas, (event, isFirst) => {
    if (isFirst) pressed = event.offsetX;
    else if (Math.abs(event.offsetX - pressed) < 5 && review.anchor === null) return;
    const extending = event.shiftKey || !isFirst;
    const sample = sampleAt(event.offsetX);
    const beat = extending
      ? -1
      : beatNear(sample, Math.max(0.08, 8 / view.zoom) * review.recording.fs);
    moveCursor(beat < 0 ? sample : review.state.samples[beat], extending);
    if (event.offsetX < 0 || event.offsetX > canvas.clientWidth)
      scrollBy(Math.sign(event.offsetX) * 0.02);
    redraw();
  });
  let pinch = 0;
  const onWheel = (event) => {
    event.preventDefault();
    const pixels = (event.deltaX + event.deltaY) * (event.deltaMode ? 30 : 1);
    if (!event.ctrlKey) scrollBy(pixels / canvas.clientWidth);
    else if (Math.abs((pinch += pixels)) >= 30) {
      zoom(-Math.sign(pinch), event.offsetX);
      pinch = 0;
    }
    redraw();
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });
}

export function moveCursor(sample, extending = false) {
  review.anchor = extending ? (review.anchor ?? review.cursor) : null;
  review.cursor = Math.max(0, Math.min(Math.round(sample), review.recording.samples - 1));
}

/** By a share of the screen. Gives the samples moved. */
export function scrollBy(share) {
  const before = view.start;
  view.start = Math.max(0, Math.min(view.start + share * seconds(), duration() - seconds()));
  return (view.start - before) * review.recording.fs;
}

/** Scroll as little as shows the cursor with some context, or so that it is in the middle. */
export function revealCursor(centred = false) {
  const share = xOf(review.cursor) / document.body.clientWidth;
  scrollBy(
    share - (centred || share < 0 || share > 1 ? 0.5 : Math.max(0.15, Math.min(share, 0.85))),
  );
}

export const isCursorShown = () =>
  xOf(review.cursor) >= 0 && xOf(review.cursor) <= document.body.clientWidth;

export function zoom(
  direction,
  about = isCursorShown() ? xOf(review.cursor) : canvas.clientWidth / 2,
) {
  if (direction < 0 && seconds() >= duration()) return;
  const time = view.start + about / view.zoom;
  view.zoom = ZOOMS[ZOOMS.indexOf(view.zoom) + direction] ?? view.zoom;
  view.start = time - about / view.zoom;
  scrollBy(0);
}

export function changeGain(doublings) {
  view.gain = Math.max(-4, Math.min(view.gain + doublings, 5));
}

export function nextLeads() {
  view.page = (view.page + 1) % (Math.ceil(review.recording.leads.length / LEADS_A_PAGE) + 1);
}

/** The main lead's peak within 60 ms of `sample`, so that an added beat sits as the others do. */
export function peakNear(sample) {
  const { fs, tileSeconds } = review.recording;
  const tile = tiles.get(Math.floor(sample / fs / tileSeconds));
  if (!tile) return sample;
  const rate = (tile.lead0.length - 1) / (tile.stop - tile.start);
  const [middle, reach] = [Math.round((sample / fs - tile.start) * rate), Math.round(0.06 * rate)];
  let best = middle;
  for (let at = middle - reach; at <= middle + reach; at++) {
    if (Math.abs(tile.lead0[at]) > Math.abs(tile.lead0[best])) best = at;
  }
  return Math.max(
    0,
    Math.min(sample + Math.round(((best - middle) / rate) * fs), review.recording.samples - 1),
  );
}

export function drawStrip() {
  scrollBy(0);
  const shown = shownTiles();
  const look = JSON.stringify([
    view,
    review.cursor,
    review.anchor,
    shown.length,
    canvas.clientWidth,
    canvas.clientHeight,
    devicePixelRatio,
  ]);
  if (drawn.state === review.state && drawn.look === look) return;
  drawn = { state: review.state, look };

  const { pen, width, height } = prepared(canvas);
  const bottom = height - TIME_BAND;
  const squareSeconds = SQUARES_S.find((own) => own * view.zoom >= 14);
  const square = squareSeconds * view.zoom;
  paper(
    pen,
    LABEL_BAND,
    Math.min(width, xOf(review.recording.samples)),
    bottom - LABEL_BAND,
    square,
    -view.start * view.zoom,
  );
  drawSelection(pen, bottom);
  drawLeads(pen, shown, bottom, square, squareSeconds);
  drawSpans(pen, width, bottom);
  drawBeats(pen, width, bottom);
  const step = [1, 2, 5, 10, 30].find((own) => own * view.zoom >= 90);
  for (let time = Math.ceil(view.start / step) * step; time <= shownSeconds()[1]; time += step) {
    const x = Math.round((time - view.start) * view.zoom);
    fill(pen, "#aab3bf", x, bottom, 1, 5);
    write(pen, clock(time), x + 4, bottom + 14, { align: "left" });
  }
}

/** Those on the screen that have arrived. The next one on either side is asked for too. */
function shownTiles() {
  const { tileSeconds } = review.recording;
  const count = Math.ceil(duration() / tileSeconds);
  const [first, last] = shownSeconds().map((time) =>
    Math.min(Math.floor(time / tileSeconds), count - 1),
  );
  const numbers = Array.from({ length: last - first + 1 }, (_, index) => first + index);
  const shown = numbers.map((number) => tiles.get(number)).filter(Boolean);
  const isWhole = shown.length === numbers.length;
  canvas.ariaBusy = !isWhole;
  // While the user drags through the overview, tiles that are already out of sight must not queue up.
  const waiting = [...tiles.values()].filter((tile) => !tile).length;
  const wanted = (isWhole ? [last + 1, first - 1] : numbers).filter(
    (n) => n >= 0 && n < count && !tiles.has(n),
  );
  const asked = wanted.slice(0, Math.max(4 - waiting, 0)).map(async (number) => {
    tiles.set(number, null);
    try {
      tiles.set(number, await ask(`tile/${number}`));
    } catch (refusal) {
      tiles.delete(number);
      throw refusal;
    }
  });
  if (asked.length) Promise.all(asked).then(redraw, showRefusal);
  for (const [number, tile] of tiles) {
    if (tiles.size > TILES_KEPT && tile && (number < first - 1 || number > last + 1))
      tiles.delete(number);
  }
  return shown;
}

function drawLeads(pen, shown, bottom, square, squareSeconds) {
  const all = [...review.recording.leads.entries()];
  const leads = view.page
    ? all.slice(LEADS_A_PAGE * (view.page - 1), LEADS_A_PAGE * view.page)
    : all;
  const band = (bottom - LABEL_BAND) / leads.length;
  const x = (time) => (time - view.start) * view.zoom;
  leads.forEach(([index, lead], place) => {
    const top = LABEL_BAND + place * band;
    // Half a millivolt to a square, halved or doubled as on an ECG machine until the beats fit.
    const fitting = ((lead.high + lead.low) * square) / Math.min(0.95 * band, 260);
    const perSquare = 2 ** (Math.ceil(Math.log2(fitting)) - view.gain);
    const gain = square / perSquare;
    within(pen, LABEL_BAND, bottom - LABEL_BAND, () => {
      Object.assign(pen, { strokeStyle: "#000", lineWidth: 1 }); // A wider line takes five times as long.
      for (const tile of shown) {
        trace(
          pen,
          tile[`lead${index}`],
          x(tile.start),
          x(tile.stop),
          baselineOf(lead, top, band, gain),
          gain,
        );
      }
    });
    const scale = lead.calibrated ? `by ${+perSquare.toPrecision(3)} mV` : "wide; not calibrated";
    const look = { align: "left", halo: true };
    write(pen, lead.name, 8, top + 15, { ...look, paint: colour("ink"), size: 12, weight: 650 });
    if (band < 60) return; // There is no room; the scale shows with three leads at a time.
    write(
      pen,
      `a square is ${squareSeconds} s ${scale}`,
      16 + pen.measureText(lead.name).width,
      top + 15,
      look,
    );
  });
}

function drawSelection(pen, bottom) {
  const stretch = selectedStretch();
  const x = xOf(review.cursor);
  if (stretch)
    fill(
      pen,
      colour("focus"),
      xOf(stretch.start),
      0,
      xOf(stretch.stop) - xOf(stretch.start),
      bottom,
      0.13,
    );
  if (stretch || beatNear(review.cursor) < 0)
    return fill(pen, colour("focus"), x - 1, 0, 2, bottom);
  const half = Math.max(0.13 * view.zoom, 4);
  fill(pen, colour("focus"), x - half, 0, 2 * half, bottom, 0.13);
  fill(pen, colour("focus"), x - half, 0, 2 * half, 3);
}

function drawSpans(pen, width, bottom) {
  const across = (start, stop) => [Math.max(xOf(start), 0), Math.min(xOf(stop), width)];
  for (const span of review.state.unreadable) {
    const [left, right] = across(...span);
    if (right <= left) continue;
    fill(pen, "#6b7785", left, 0, right - left, bottom, 0.25);
    if (right - left > 80) write(pen, "unreadable", (left + right) / 2, 21, { size: 12 });
  }
  for (const { rhythm, start, stop, confidence } of review.state.episodes) {
    const [left, right] = across(start, stop);
    if (right <= left) continue;
    fill(pen, episodeColour(rhythm), left, bottom - RHYTHM_BAND, right - left, RHYTHM_BAND);
    const name =
      right - left > 170 ? `${rhythm} · model ${Math.round(100 * confidence)}% sure` : rhythm;
    write(pen, name, left + 6, bottom - 5, { paint: "#fff", weight: 650, align: "left" });
  }
}

function drawBeats(pen, width, bottom) {
  const { samples, label, setBy, unreadable } = review.state;
  const isJoined = (beat) =>
    !unreadable.some(([start]) => samples[beat - 1] < start && start < samples[beat]);
  for (
    let beat = firstFrom(sampleAt(-20));
    xOf(samples[beat - 1] ?? 0) < width && beat < samples.length;
    beat++
  ) {
    const [x, letter] = [xOf(samples[beat]), LABELS[label[beat]]];
    const [paint, isNormal] = [colour(letter), letter === "N"];
    const gap = x - xOf(samples[beat - 1]);
    if (!isNormal)
      fill(pen, paint, x - 0.1 * view.zoom, LABEL_BAND, 0.2 * view.zoom, bottom - LABEL_BAND, 0.08);
    fill(pen, paint, x - 0.5, LABEL_BAND - 5, 1, 5);
    if (view.zoom < 40 && isNormal) continue;
    const size = view.zoom < 70 ? 11 : 15;
    write(pen, letter + (isUncertain(beat) ? "?" : ""), x, 19, {
      paint,
      size,
      weight: isNormal ? 400 : 700,
    });
    if (setBy[beat] !== BY_MODEL) {
      pen.beginPath();
      pen.arc(x, 25, 2.5, 0, 2 * Math.PI);
      pen.fill();
    }
    if (gap > 56 && isJoined(beat))
      write(pen, Math.round((1000 * gap) / view.zoom), x - gap / 2, 18);
  }
}
