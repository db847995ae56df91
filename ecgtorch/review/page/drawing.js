// What the canvases share: colours, ECG paper, traces and text.

import { review } from "./review.js";

const UNKNOWN_COLOUR = "#8993a0";
const style = getComputedStyle(document.documentElement);
const colours = new Map();

/** The colour that the style sheet gives to a label, or to a name such as `focus`. */
export function colour(name) {
  if (!colours.has(name)) colours.set(name, style.getPropertyValue(`--${name}`) || UNKNOWN_COLOUR);
  return colours.get(name);
}

/** The server names the kinds of episode, and their colours. */
export const episodeColour = (rhythm) => review.recording.events[rhythm]?.colour ?? UNKNOWN_COLOUR;

/** A cleared canvas as sharp as the screen, to draw on in CSS pixels. */
export function prepared(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down)
    Object.assign(canvas, { width: across, height: down });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.lineJoin = "bevel";
  return { pen, width, height };
}

export function fill(pen, paint, x, y, width, height, opacity = 1) {
  pen.fillStyle = paint;
  pen.globalAlpha = opacity;
  pen.fillRect(x, y, width, height);
  pen.globalAlpha = 1;
}

export function write(
  pen,
  text,
  x,
  y,
  { paint = colour("soft"), size = 11, weight = 400, align = "center", halo } = {},
) {
  pen.font = `${weight} ${size}px ${style.fontFamily}`;
  pen.textAlign = align;
  if (halo) {
    Object.assign(pen, { strokeStyle: "#fffdfc", lineWidth: 4 });
    pen.strokeText(text, x, y);
  }
  pen.fillStyle = paint;
  pen.fillText(text, x, y);
}

/** Large squares of `square` pixels, one of them with its corner at (`origin`, `top`). */
export function paper(pen, top, width, height, square, origin = 0) {
  fill(pen, "#fffdfc", 0, top, width, height);
  const sharp = (at) => Math.round(at * devicePixelRatio) / devicePixelRatio;
  for (const [step, paint] of [
    [square / 5, "#fcebe9"],
    [square, "#f3c4c0"],
  ]) {
    if (step < 3.5) continue;
    pen.fillStyle = square < 18 ? "#fbe6e4" : paint;
    for (let x = origin % step; x < width; x += step) pen.fillRect(sharp(x), top, 1, height);
    for (let y = 0; y < height; y += step) pen.fillRect(0, sharp(top + y), width, 1);
  }
}

/** Even samples from `left` to `right`. Missing ones leave a gap, and crowded ones keep their peaks. */
export function trace(pen, values, left, right, baseline, gain) {
  const step = (right - left) / Math.max(values.length - 1, 1);
  const crowd = Math.max(1, Math.floor(1 / (step * devicePixelRatio)));
  const from = Math.max(0, Math.floor(-left / step / crowd) - 1) * crowd;
  const to = Math.min(values.length, (pen.canvas.clientWidth - left) / step + 2 * crowd);
  let drawing = false;
  pen.beginPath();
  for (let first = from; first < to; first += crowd) {
    let [low, high] = [first, first];
    for (let at = first + 1; at < first + crowd && at < values.length; at++) {
      if (values[at] < values[low]) low = at;
      if (values[at] > values[high]) high = at;
    }
    for (const at of low === high ? [low] : [Math.min(low, high), Math.max(low, high)]) {
      const y = baseline - values[at] * gain;
      if (Number.isFinite(y)) pen[drawing ? "lineTo" : "moveTo"](left + at * step, y);
      drawing = Number.isFinite(y);
    }
  }
  pen.stroke();
}

/** Run `draw` so that nothing leaves the band of `height` from `top`. */
export function within(pen, top, height, draw) {
  pen.save();
  pen.beginPath();
  pen.rect(0, top, pen.canvas.clientWidth, height);
  pen.clip();
  draw();
  pen.restore();
}

/** Where a lead's zero lies in a band, so that its usual beats are centred. */
export const baselineOf = (lead, top, height, gain) =>
  top + height / 2 + ((lead.high - lead.low) * gain) / 2;

/** Call `onMove(event, isFirst)` from a press on `element` until the release. */
export function onDrag(element, onMove) {
  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    element.setPointerCapture(event.pointerId);
    onMove(event, true);
  });
  element.addEventListener("pointermove", (event) => {
    if (element.hasPointerCapture(event.pointerId)) onMove(event, false);
  });
}
