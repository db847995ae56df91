// Starts the page, and draws it again whenever anything has changed.

import { drawCards, setUpCards } from "./cards.js";
import { goTo, show } from "./commands.js";
import { drawControls, inTurn, setUpControls } from "./controls.js";
import { byId, element, find } from "./dom.js";
import { drawOverview, setUpOverview } from "./overview.js";
import {
  LABELS,
  ONE_BY_ONE,
  BY_MODEL,
  adopt,
  beatNear,
  clock,
  counted,
  firstFrom,
  groupPlace,
  formatCount,
  review,
  selectedGroup,
  selectedStretch,
} from "./review.js";
import { watchServer } from "./saving.js";
import { fetchRecording, fetchState } from "./server.js";
import { drawStrip, setUpStrip } from "./strip.js";

/** @import { CountedState } from "./review.js" */

let isRedrawScheduled = false;
/** @type {CountedState | undefined} */
let lastCounted;

function redraw() {
  if (isRedrawScheduled) return;
  isRedrawScheduled = true;
  requestAnimationFrame(() => {
    isRedrawScheduled = false;
    if (lastCounted !== review.state) drawCounts((lastCounted = review.state));
    drawControls();
    const selection = review.view === "groups" ? describeGroup() : describeCursor();
    if (byId("selection").title !== selection)
      byId("selection").title = byId("selection").textContent = selection;
    (review.view === "groups" ? drawCards : drawStrip)();
    drawOverview();
  });
}

/** @param {CountedState} state */
function drawCounts({ all, groups }) {
  const counts = [...LABELS].map((label, index) => {
    const properties = {
      title: review.recording.labels[label],
      className: all.counts[index] ? "" : "none",
    };
    const item = element(
      "li",
      properties,
      element("b", { className: "chip" }, label),
      element("span", {}, formatCount(all.counts[index])),
    );
    item.dataset.label = label;
    return item;
  });
  byId("counts").replaceChildren(...counts);
  byId("provenance").textContent =
    `${formatCount(all.byUser)} set by you · ` +
    `${formatCount(all.present - all.byUser)} model-labelled`;
  const decided = groups.filter((group) => group.decided).length;
  const [headline, advice] = !groups.length
    ? [
        "The model found no beats.",
        "Check the lead and the sampling rate, or add beats on the signal.",
      ]
    : [
        `${decided} of ${counted(groups.length, "group")} decided.`,
        "Confirm or relabel each one, and split any that looks mixed. " +
          "Those that most need a look come first.",
      ];
  byId("advice").replaceChildren(element("strong", {}, headline), ` ${advice}`);
}

function describeGroup() {
  const group = selectedGroup();
  return group ? `Group ${groupPlace() + 1} · ${counted(group.size, "beat")}` : "";
}

function describeCursor() {
  const { state, cursor, recording } = review;
  const [stretch, beat] = [selectedStretch(), beatNear(cursor)];
  if (stretch) {
    const beats = counted(firstFrom(stretch.stop) - firstFrom(stretch.start), "beat");
    return `${((stretch.stop - stretch.start) / recording.fs).toFixed(1)} s selected · ${beats}`;
  }
  const time = clock(cursor / recording.fs, true);
  if (beat < 0) return `${time} · no beat here`;
  /** @type {Record<number, string>} */
  const origins = {
    [BY_MODEL]: `model ${Math.min(state.confidence[beat], 99)}% sure`,
    [ONE_BY_ONE]: "set by you",
  };
  const origin = origins[state.setBy[beat]] ?? "set with its group";
  return `${time} · ${LABELS[state.label[beat]]} · ${origin}`;
}

/**
 * @param {number} group
 * @param {string} [sample]
 */
function select(group, sample) {
  inTurn(() => {
    if (review.state.groups.some(({ id }) => id === group)) review.group = group;
    if (sample) goTo(Number(sample));
  });
}

try {
  const [recording, state] = await Promise.all([fetchRecording(), fetchState()]);
  review.recording = recording;
  adopt(state);
  review.group = review.state.groups.find((group) => !group.decided)?.id ?? review.group;
  review.cursor = state.samples[0] ?? 0;
  if (!state.groups.length) show("signal");
  document.title = `${recording.name} · ECG review`;
  byId("name").textContent = byId("name").title = recording.name;
  byId("about").textContent = byId("about").title = recording.about;
  Object.assign(byId("notes"), {
    textContent: recording.notes.join(" "),
    hidden: !recording.notes.length,
  });
  setUpCards({ select, redraw });
  setUpStrip(redraw);
  setUpOverview((sample, extending) => inTurn(() => goTo(sample, extending)));
  setUpControls(redraw);
  watchServer(redraw);
  new ResizeObserver(redraw).observe(find("main", HTMLElement));
} catch (error) {
  const reason = error instanceof Error ? error.message : error;
  Object.assign(byId("trouble"), {
    textContent: `The page could not be loaded. ${reason}`,
    hidden: false,
  });
}
