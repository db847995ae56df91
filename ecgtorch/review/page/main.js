// Starts the page, and draws it again whenever anything has changed.

import { drawCards, setUpCards } from "./cards.js";
import { goTo, show } from "./commands.js";
import { drawControls, element, inTurn, setUpControls } from "./controls.js";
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
  number,
  review,
  selectedGroup,
  selectedStretch,
} from "./review.js";
import { watchServer } from "./saving.js";
import { ask } from "./server.js";
import { drawStrip, setUpStrip } from "./strip.js";

const part = (id) => document.getElementById(id);
let isDue = false;
let lastCounted;

function redraw() {
  if (isDue) return;
  isDue = true;
  requestAnimationFrame(() => {
    isDue = false;
    if (lastCounted !== review.state) drawCounts((lastCounted = review.state));
    drawControls();
    const selection = review.view === "groups" ? describeGroup() : describeCursor();
    if (part("selection").title !== selection)
      part("selection").title = part("selection").textContent = selection;
    (review.view === "groups" ? drawCards : drawStrip)();
    drawOverview();
  });
}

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
      element("span", {}, number(all.counts[index])),
    );
    item.dataset.label = label;
    return item;
  });
  part("counts").replaceChildren(...counts);
  part("provenance").textContent =
    `${number(all.byUser)} set by you · ${number(all.present - all.byUser)} model-labelled`;
  const decided = groups.filter((group) => group.decided).length;
  const [lead, advice] = !groups.length
    ? [
        "The model found no beats.",
        "Check the lead and the sampling rate, or add beats on the signal.",
      ]
    : [
        `${decided} of ${counted(groups.length, "group")} decided.`,
        "Confirm or relabel each one, and split any that looks mixed. Those that most need a look come first.",
      ];
  part("advice").replaceChildren(element("strong", {}, lead), ` ${advice}`);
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
  const by = {
    [BY_MODEL]: `model ${Math.min(state.confidence[beat], 99)}% sure`,
    [ONE_BY_ONE]: "set by you",
  };
  return `${time} · ${LABELS[state.label[beat]]} · ${by[state.setBy[beat]] ?? "set with its group"}`;
}

function select(group, sample) {
  inTurn(() => {
    if (review.state.groups.some(({ id }) => id === group)) review.group = group;
    if (sample) goTo(Number(sample));
  });
}

try {
  const [recording, state] = await Promise.all([ask("recording"), ask("state")]);
  review.recording = recording;
  adopt(state);
  review.group = state.groups.find((group) => !group.decided)?.id ?? review.group;
  review.cursor = state.samples[0] ?? 0;
  if (!state.groups.length) show("signal");
  document.title = `${recording.name} · ECG review`;
  part("name").textContent = part("name").title = recording.name;
  part("about").textContent = part("about").title = recording.about;
  Object.assign(part("notes"), {
    textContent: recording.notes.join(" "),
    hidden: !recording.notes.length,
  });
  setUpCards({ select, redraw });
  setUpStrip(redraw);
  setUpOverview((sample, extending) => inTurn(() => goTo(sample, extending)));
  setUpControls(redraw);
  watchServer(redraw);
  new ResizeObserver(redraw).observe(document.querySelector("main"));
} catch (error) {
  Object.assign(part("trouble"), {
    textContent: `The page could not be loaded. ${error.message}`,
    hidden: false,
  });
}
