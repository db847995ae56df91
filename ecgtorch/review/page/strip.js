// The leads on ECG paper, under the labels of the beats. The signal arrives in tiles.

import { find } from "./dom.js";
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
import { fetchTile } from "./server.js";

/** @import { Pen, TextStyle } from "./drawing.js" */
/** @import { CountedState } from "./review.js" */
/** @import { Tile } from "./server.js" */

const ZOOMS = [5, 10, 20, 40, 70, 100, 150, 250, 400, 700]; // pixels a second
const SQUARES_S = [0.2, 1, 5];
const TICKS_S = [1, 2, 5, 10, 30];
const [LABEL_BAND, TIME_BAND, RHYTHM_BAND] = [34, 20, 18];
const [TILES_KEPT, LEADS_A_PAGE] = [120, 3];

const canvas = find("#strip", HTMLCanvasElement);

/**
 * By number. A tile that has been requested and has not arrived is null.
 * @type {Map<number, Tile | null>}
 */
const tiles = new Map();
/** `start` is in seconds, `gain` in doublings, and `page` 0 shows all the leads. */
const view = { start: 0, zoom: 150, gain: 0, page: 0 };
/** @type {() => void} */
let redraw;

/**
 * What the canvas shows, so that it is painted again only after a change.
 * @type {{ state?: CountedState, layout?: string }}
 */
let drawn = {};

const screenSeconds = () => document.body.clientWidth / view.zoom;
const duration = () => review.recording.samples / review.recording.fs;
/** @param {number} sample */
const xOf = (sample) => (sample / review.recording.fs - view.start) * view.zoom;
/** @param {number} x */
const sampleAt = (x) => Math.round((view.start + x / view.zoom) * review.recording.fs);

export const shownSeconds = () => [view.start, Math.min(view.start + screenSeconds(), duration())];
export const hasLeadPages = () => review.recording.leads.length > LEADS_A_PAGE;

/** @param {() => void} onChange */
export function setUpStrip(onChange) {
  redraw = onChange;
  let pressedX = 0;
  onDrag(canvas, (event, isFirst) => {
    if (isFirst) pressedX = event.offsetX;
    else if (Math.abs(event.offsetX - pressedX) < 5 && review.anchor === null) return;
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
  /** @param {WheelEvent} event */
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

/** @param {number} sample */
export function moveCursor(sample, extending = false) {
  review.anchor = extending ? (review.anchor ?? review.cursor) : null;
  review.cursor = Math.max(0, Math.min(Math.round(sample), review.recording.samples - 1));
}

/**
 * Scroll by a share of the screen's width, and return how many samples that was.
 * @param {number} share
 */
export function scrollBy(share) {
  const before = view.start;
  view.start = Math.max(
    0,
    Math.min(view.start + share * screenSeconds(), duration() - screenSeconds()),
  );
  return (view.start - before) * review.recording.fs;
}

/**
 * Scroll just enough to show the cursor with some context; or centre it, if asked or if it is
 * off the screen.
 */
export function revealCursor(centred = false) {
  const share = xOf(review.cursor) / document.body.clientWidth;
  scrollBy(
    share - (centred || share < 0 || share > 1 ? 0.5 : Math.max(0.15, Math.min(share, 0.85))),
  );
}

export const isCursorShown = () =>
  xOf(review.cursor) >= 0 && xOf(review.cursor) <= document.body.clientWidth;

/**
 * Zoom in (1) or out (-1), keeping the time at pixel `about` in place.
 * @param {number} direction
 * @param {number} about
 */
export function zoom(
  direction,
  about = isCursorShown() ? xOf(review.cursor) : canvas.clientWidth / 2,
) {
  if (direction < 0 && screenSeconds() >= duration()) return;
  const time = view.start + about / view.zoom;
  view.zoom = ZOOMS[ZOOMS.indexOf(view.zoom) + direction] ?? view.zoom;
  view.start = time - about / view.zoom;
  scrollBy(0);
}

/** @param {number} doublings */
export function changeGain(doublings) {
  view.gain = Math.max(-4, Math.min(view.gain + doublings, 5));
}

export function nextLeads() {
  view.page = (view.page + 1) % (Math.ceil(review.recording.leads.length / LEADS_A_PAGE) + 1);
}

/**
 * The main lead's peak within 60 ms of `sample`, so that an added beat sits as the others do.
 * @param {number} sample
 */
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
  const layout = JSON.stringify([
    view,
    review.cursor,
    review.anchor,
    shown.length,
    canvas.clientWidth,
    canvas.clientHeight,
    devicePixelRatio,
  ]);
  if (drawn.state === review.state && drawn.layout === layout) return;
  drawn = { state: review.state, layout };

  const { pen, width, height } = prepared(canvas);
  const bottom = height - TIME_BAND;
  const squareSeconds = shortestSpanning(SQUARES_S, 14);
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
  const step = shortestSpanning(TICKS_S, 90);
  for (let time = Math.ceil(view.start / step) * step; time <= shownSeconds()[1]; time += step) {
    const x = Math.round((time - view.start) * view.zoom);
    fill(pen, "#aab3bf", x, bottom, 1, 5);
    write(pen, clock(time), x + 4, bottom + 14, { align: "left" });
  }
}

/**
 * The shortest of `durations` that is at least `pixels` wide at this zoom, or else the longest.
 * @param {number[]} durations
 * @param {number} pixels
 */
function shortestSpanning(durations, pixels) {
  return durations.find((time) => time * view.zoom >= pixels) ?? Math.max(...durations);
}

/** The tiles on the screen that have arrived. Requests the rest, then the next on either side. */
function shownTiles() {
  const { tileSeconds } = review.recording;
  const count = Math.ceil(duration() / tileSeconds);
  const [first, last] = shownSeconds().map((time) =>
    Math.min(Math.floor(time / tileSeconds), count - 1),
  );
  const numbers = Array.from({ length: last - first + 1 }, (_, index) => first + index);
  const shown = numbers
    .map((number) => tiles.get(number))
    .filter((tile) => tile !== undefined && tile !== null);
  const isWhole = shown.length === numbers.length;
  canvas.ariaBusy = String(!isWhole);
  // Few requests at a time, or a drag through the overview would queue up tiles long out of sight.
  const waiting = [...tiles.values()].filter((tile) => !tile).length;
  const wanted = (isWhole ? [last + 1, first - 1] : numbers).filter(
    (n) => n >= 0 && n < count && !tiles.has(n),
  );
  const asked = wanted.slice(0, Math.max(4 - waiting, 0)).map(async (number) => {
    tiles.set(number, null);
    try {
      tiles.set(number, await fetchTile(number));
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

/**
 * @param {Pen} pen
 * @param {Tile[]} shown
 * @param {number} bottom
 * @param {number} square
 * @param {number} squareSeconds
 */
function drawLeads(pen, shown, bottom, square, squareSeconds) {
  const all = [...review.recording.leads.entries()];
  const leads = view.page
    ? all.slice(LEADS_A_PAGE * (view.page - 1), LEADS_A_PAGE * view.page)
    : all;
  const band = (bottom - LABEL_BAND) / leads.length;
  /** @param {number} time */
  const x = (time) => (time - view.start) * view.zoom;
  leads.forEach(([index, lead], place) => {
    const top = LABEL_BAND + place * band;
    // Half a millivolt to a square, halved or doubled as on an ECG machine until the beats fit.
    const fitting = ((lead.high + lead.low) * square) / Math.min(0.95 * band, 260);
    const perSquare = 2 ** (Math.ceil(Math.log2(fitting)) - view.gain);
    const gain = square / perSquare;
    within(pen, LABEL_BAND, bottom - LABEL_BAND, () => {
      // A wider line takes five times as long to draw.
      Object.assign(pen, { strokeStyle: "#000", lineWidth: 1 });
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
    /** @type {TextStyle} */
    const textStyle = { align: "left", halo: true };
    write(pen, lead.name, 8, top + 15, {
      ...textStyle,
      paint: colour("ink"),
      size: 12,
      weight: 650,
    });
    if (band < 60) return; // There is no room; the scale shows with three leads at a time.
    write(
      pen,
      `a square is ${squareSeconds} s ${scale}`,
      16 + pen.measureText(lead.name).width,
      top + 15,
      textStyle,
    );
  });
}

/**
 * @param {Pen} pen
 * @param {number} bottom
 */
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

/**
 * @param {Pen} pen
 * @param {number} width
 * @param {number} bottom
 */
function drawSpans(pen, width, bottom) {
  /** @type {(start: number, stop: number) => [left: number, right: number]} */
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

/**
 * @param {Pen} pen
 * @param {number} width
 * @param {number} bottom
 */
function drawBeats(pen, width, bottom) {
  const { samples, label, setBy, unreadable } = review.state;
  /** @param {number} beat */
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
      write(pen, String(Math.round((1000 * gap) / view.zoom)), x - gap / 2, 18);
  }
}
