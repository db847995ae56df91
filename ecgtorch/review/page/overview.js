// The whole recording at a glance: heart rate, episodes, ectopy, and the selected group's beats.

import { colour, episodeColour, fill, onDrag, prepared, write } from "./drawing.js";
import { LABELS, clock, review } from "./review.js";
import { shownSeconds } from "./strip.js";

const [LEFT, RIGHT, BIN] = [52, 14, 2];
const RATE = { top: 5, height: 41 };
const LANES = { top: 49, height: 9 };
const TICKS_S = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 43200, 86400];

const holder = document.getElementById("overview");
const canvas = holder.querySelector("canvas");
let drawn = {};

const span = () => canvas.clientWidth - LEFT - RIGHT;
const xOf = (sample) => LEFT + (sample / review.recording.samples) * span();

export function setUpOverview(goTo) {
  onDrag(holder, (event) =>
    goTo(((event.clientX - LEFT) / span()) * review.recording.samples, event.shiftKey),
  );
}

export function drawOverview() {
  const { state, group, recording } = review;
  const [left, right] = shownSeconds().map((time) => xOf(time * recording.fs));
  Object.assign(document.getElementById("window").style, {
    left: `${left - 1}px`,
    width: `${right - left + 2}px`,
  });
  const look = `${group} ${span()} ${devicePixelRatio}`;
  if ((drawn.state === state && drawn.look === look) || span() < BIN) return;
  drawn = { state, look };

  const { pen, height } = prepared(canvas);
  const band = (paint, start, stop, ...rest) =>
    fill(pen, paint, xOf(start), 2, Math.max(xOf(stop) - xOf(start), 1), ...rest);
  for (const [start, stop] of state.unreadable) band("#6b7785", start, stop, height - 18, 0.25);
  for (const { rhythm, start, stop } of state.episodes) {
    band(episodeColour(rhythm), start, stop, RATE.height + 4, 0.14);
    band(episodeColour(rhythm), start, stop, 4);
  }
  const bins = binned();
  drawRate(pen, bins);
  for (const { rhythm, start, stop } of state.episodes) {
    const look = { paint: episodeColour(rhythm), size: 10, weight: 700, align: "left", halo: true };
    if (xOf(stop) - xOf(start) > 8 * rhythm.length + 6)
      write(pen, rhythm, xOf(start) + 3, 16, look);
  }
  [
    ["S", "S"],
    ["V", "V"],
    ["group", "focus"],
  ].forEach(([lane, paint], place) => {
    const top = LANES.top + place * LANES.height;
    const most = Math.max(...bins.map((bin) => bin[lane]));
    write(pen, lane, LEFT - 7, top + 7, {
      paint: colour(paint),
      size: 9.5,
      weight: 650,
      align: "right",
    });
    fill(pen, "#f3f5f8", LEFT, top, span(), LANES.height - 2);
    bins.forEach((bin, index) => {
      if (bin[lane])
        fill(
          pen,
          colour(paint),
          LEFT + BIN * index,
          top,
          BIN,
          LANES.height - 2,
          0.25 + (0.75 * bin[lane]) / most,
        );
    });
  });
  const duration = recording.samples / recording.fs;
  const step = TICKS_S.find((own) => (own / duration) * span() >= 85) ?? 7 * 86400;
  for (let time = 0; xOf(time * recording.fs) < LEFT + span() - 12; time += step) {
    write(pen, clock(time), xOf(time * recording.fs), height - 4, { size: 10 });
  }
}

/** An interval that crosses an unreadable span gives no rate. */
function binned() {
  const { samples, label, group, unreadable } = review.state;
  const empty = () => ({
    S: 0,
    V: 0,
    group: 0,
    count: 0,
    sum: 0,
    shortest: Infinity,
    longest: 0,
    broken: false,
  });
  const bins = Array.from({ length: Math.ceil(span() / BIN) }, empty);
  const scale = span() / BIN / review.recording.samples;
  for (let beat = 0, next = 0; beat < samples.length; beat++) {
    const bin = bins[Math.floor(samples[beat] * scale)];
    const letter = LABELS[label[beat]];
    if (letter === "S" || letter === "V") bin[letter]++;
    if (group[beat] === review.group && review.group >= 0) bin.group++;
    const before = next;
    while (next < unreadable.length && unreadable[next][0] < samples[beat]) next++;
    if (next > before) bin.broken ||= !bin.count;
    if (next > before || !beat) continue;
    const interval = samples[beat] - samples[beat - 1];
    bin.count++;
    bin.sum += interval;
    bin.shortest = Math.min(bin.shortest, interval);
    bin.longest = Math.max(bin.longest, interval);
  }
  return bins;
}

function drawRate(pen, bins) {
  const perMinute = (interval) => (60 * review.recording.fs) / interval;
  const means = bins.filter((bin) => bin.count).map((bin) => perMinute(bin.sum / bin.count));
  if (!means.length) return;
  const low = Math.max(0, 10 * Math.floor(Math.min(...means) / 10 - 0.5));
  const high = 10 * Math.ceil(Math.max(...means) / 10 + 0.5);
  const y = (interval) =>
    RATE.top + RATE.height * Math.max(0, Math.min((high - perMinute(interval)) / (high - low), 1));
  [high, "bpm", low].forEach((text, place) =>
    write(pen, text, LEFT - 7, 12 + 16 * place, { size: 9.5, align: "right" }),
  );
  let drawing = false;
  pen.beginPath();
  bins.forEach((bin, index) => {
    drawing &&= !bin.broken;
    if (!bin.count) return;
    fill(
      pen,
      "#9db0c8",
      LEFT + BIN * index,
      y(bin.shortest),
      BIN,
      y(bin.longest) - y(bin.shortest),
      0.3,
    );
    pen[drawing ? "lineTo" : "moveTo"](LEFT + BIN * (index + 0.5), y(bin.sum / bin.count));
    drawing = true;
  });
  Object.assign(pen, { strokeStyle: colour("N"), lineWidth: 1 });
  pen.stroke();
}
