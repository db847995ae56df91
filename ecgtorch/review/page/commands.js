// Everything that the user can do. The keys, the buttons and the help all come from this table.
//
// A command's `run(shift)` may return a sentence to show. `bar` is where its button goes, `view`
// where it applies, and `when` whether it can run. One that `changes` does not repeat with its key.

import { cardsInARow, drawOtherBeats, firstExample, revealCard } from "./cards.js";
import {
  LABELS,
  beatNear,
  counted,
  episodeAtCursor,
  groupPlace,
  isUncertain,
  nextBeat,
  review,
  selectedGroup,
  selectedStretch,
} from "./review.js";
import { change } from "./saving.js";
import {
  changeGain,
  hasLeadPages,
  isCursorShown,
  moveCursor,
  nextLeads,
  peakNear,
  revealCursor,
  scrollBy,
  zoom,
} from "./strip.js";

const [SAME_BEAT_S, NUDGE_S] = [0.15, 0.04];
const SHORT_NAMES = {
  N: "Normal",
  S: "Supravent.",
  V: "Ventricular",
  F: "Fusion",
  Q: "Paced, other",
};
/** Where each change of this tab was made, for undo to go back to. */
const places = [];

export function show(view) {
  document.body.dataset.view = review.view = view;
}

export function goTo(sample, extending = false) {
  show("signal");
  moveCursor(sample, extending);
  revealCursor(true);
}

async function edit(request) {
  const { view, group, cursor, anchor } = review;
  await change(request);
  places[review.state.undo] = { view, group, cursor, anchor };
}

async function step(action) {
  const before = review.state.undo;
  await change({ action });
  const place = places[Math.max(before, review.state.undo)];
  if (place) {
    const isThere = review.state.groups.some((group) => group.id === place.group);
    Object.assign(review, place, isThere ? {} : { group: review.group });
    show(place.view);
    (place.view === "groups" ? revealCard : revealCursor)();
  }
  return action === "undo" ? "Undone" : "Redone";
}

function selectGroup(offset) {
  const group = review.state.groups[groupPlace() + offset];
  if (group) review.group = group.id;
  revealCard();
}

async function decide(request) {
  await edit({ ...request, group: review.group });
  const { groups } = review.state;
  const next = [...groups.slice(groupPlace()), ...groups].find((group) => !group.decided);
  if (!next) return "Every group is decided. Press 2 to check the signal.";
  review.group = next.id;
  revealCard();
}

/** After scrolling with the wheel, a key must not change what the user cannot see. */
function unseen() {
  if (isCursorShown() || selectedStretch()) return undefined;
  revealCursor(true);
  return "The cursor was out of sight, so nothing was changed. Here it is.";
}

async function relabel(label) {
  if (review.view === "groups") return decide({ action: "label", label });
  if (selectedStretch()) return edit({ action: "label", label, ...selectedStretch() });
  const peak = peakNear(review.cursor);
  const near = (sample) => beatNear(sample, SAME_BEAT_S * review.recording.fs);
  const beat = near(review.cursor) < 0 ? near(peak) : near(review.cursor);
  const sample = beat < 0 ? peak : review.state.samples[beat];
  await edit({ action: "label", label, samples: [sample] });
  moveCursor(sample);
  return beat < 0 ? `Added a beat, labelled ${label}` : undefined;
}

function remove() {
  if (review.view === "groups") return decide({ action: "delete" });
  return edit({ action: "delete", ...(selectedStretch() ?? { samples: [review.cursor] }) });
}

async function markUnreadable() {
  if (!selectedStretch()) return "First select a stretch: drag over it, or hold Shift and move.";
  await edit({ action: "unreadable", ...selectedStretch() });
  review.anchor = null;
}

async function dismiss() {
  const { rhythm, start, stop } = episodeAtCursor();
  await edit({ action: "dismiss", rhythm, start, stop });
  return `Dismissed this ${rhythm} episode. Its beats keep their labels.`;
}

function jumps(key, name, noun, find) {
  const jump = (direction) => {
    const sample = find(direction);
    if (sample === undefined) return `No ${noun} ${direction > 0 ? "after" : "before"} this place`;
    goTo(sample);
  };
  return {
    id: `next-${key}`,
    keys: [key],
    name,
    help: `Next ${noun}`,
    view: "signal",
    bar: "jump",
    back: `Previous ${noun}`,
    run: (shift) => jump(shift ? -1 : 1),
  };
}

const beatWhere = (test) => (direction) => review.state.samples[nextBeat(direction, test)];

function nextEpisode(direction) {
  const starts = review.state.episodes.map(({ start }) => start);
  return direction > 0
    ? starts.find((at) => at > review.cursor)
    : starts.findLast((at) => at < review.cursor);
}

function moves(keys, help, target) {
  const run = (shift, key) => {
    moveCursor(target(key === keys[0] ? -1 : 1) ?? review.cursor, shift);
    revealCursor();
  };
  return { keys, help, view: "signal", run };
}

const hasGroup = () => Boolean(selectedGroup());
const isBeatOrStretch = () => Boolean(selectedStretch()) || beatNear(review.cursor) >= 0;
const seen = (run) => () => (review.view === "signal" && unseen()) || run();

export const commands = [
  {
    id: "groups",
    keys: ["1"],
    name: "Groups",
    bar: "views",
    run: () => (show("groups"), revealCard()),
  },
  { id: "signal", keys: ["2"], name: "Signal", bar: "views", run: () => show("signal") },
  ...[...LABELS].map((label) => ({
    id: label,
    keys: [label.toLowerCase()],
    label,
    bar: "labels",
    changes: true,
    name: SHORT_NAMES[label],
    help: `Label as ${label}`,
    when: () => review.view === "signal" || hasGroup(),
    run: seen(() => relabel(label)),
  })),
  {
    id: "delete",
    keys: ["x", "Delete", "Backspace"],
    name: "No beat",
    help: "No beat: delete",
    bar: "edit",
    changes: true,
    when: () => (review.view === "groups" ? hasGroup() : isBeatOrStretch()),
    run: seen(remove),
  },
  {
    id: "undo",
    keys: ["z"],
    name: "Undo",
    help: "Undo; also Ctrl+Z",
    bar: "history",
    changes: true,
    when: () => review.state.undo > 0,
    run: () => step("undo"),
  },
  {
    id: "redo",
    keys: ["y"],
    name: "Redo",
    help: "Redo; also Ctrl+Y",
    bar: "history",
    changes: true,
    when: () => review.state.redo > 0,
    run: () => step("redo"),
  },
  {
    id: "help",
    keys: ["?"],
    name: "Keys",
    help: "Show this list",
    bar: "history",
    run: () => document.getElementById("help").showModal(),
  },

  {
    keys: ["ArrowLeft", "ArrowRight"],
    help: "Previous or next group",
    view: "groups",
    run: (_, key) => selectGroup(key === "ArrowLeft" ? -1 : 1),
  },
  {
    keys: ["ArrowUp", "ArrowDown"],
    help: "The group above or below",
    view: "groups",
    run: (_, key) => selectGroup((key === "ArrowUp" ? -1 : 1) * cardsInARow()),
  },
  {
    id: "split",
    keys: ["b"],
    name: "Split",
    help: "Split it into two groups",
    view: "groups",
    bar: "edit",
    changes: true,
    when: () => selectedGroup()?.size > 1,
    run: async () => {
      await edit({ action: "split", group: review.group });
      return `Split off ${counted(review.state.groups[groupPlace() + 1].size, "beat")}, as the next group`;
    },
  },
  {
    id: "more",
    keys: ["m"],
    name: "More",
    help: "Show other beats of it",
    view: "groups",
    bar: "edit",
    when: hasGroup,
    run: drawOtherBeats,
  },
  {
    id: "open",
    keys: ["o"],
    name: "Open",
    help: "Open it on the signal",
    view: "groups",
    bar: "edit",
    when: () => firstExample() >= 0,
    run: () => goTo(firstExample()),
  },
  {
    id: "confirm",
    keys: ["Enter"],
    name: "Confirm",
    help: "Confirm its label",
    view: "groups",
    bar: "edit",
    changes: true,
    when: hasGroup,
    run: () => (selectedGroup().present ? relabel(selectedGroup().label) : remove()),
  },

  moves(["ArrowLeft", "ArrowRight"], "Previous or next beat", beatWhere()),
  moves(
    ["ArrowUp", "ArrowDown"],
    "Move the cursor by 40 ms",
    (direction) => review.cursor + direction * NUDGE_S * review.recording.fs,
  ),
  moves(
    ["PageUp", "PageDown"],
    "Scroll by a screen",
    (direction) => review.cursor + scrollBy(0.9 * direction),
  ),
  moves(["Home", "End"], "To the start or the end", (direction) =>
    direction > 0 ? review.recording.samples : 0,
  ),
  { keys: ["Shift"], help: "With those, select a stretch; with a jump, go back", view: "signal" },
  {
    keys: ["Escape"],
    help: "Drop the stretch",
    view: "signal",
    run: () => moveCursor(review.cursor),
  },
  jumps(
    "a",
    "Abnormal",
    "abnormal beat",
    beatWhere((beat) => review.state.label[beat] > 0),
  ),
  jumps("u", "Uncertain", "uncertain beat", beatWhere(isUncertain)),
  jumps("e", "Episode", "episode", nextEpisode),
  jumps(
    "g",
    "In group",
    "beat of the group",
    beatWhere((beat) => review.state.group[beat] === review.group),
  ),
  {
    id: "add",
    keys: ["i"],
    name: "Add beat",
    help: "Add a beat at the cursor",
    view: "signal",
    bar: "edit",
    changes: true,
    when: () =>
      !selectedStretch() && beatNear(review.cursor, SAME_BEAT_S * review.recording.fs) < 0,
    run: seen(() => relabel("N")),
  },
  {
    id: "unreadable",
    keys: ["r"],
    name: "Unreadable",
    help: "Mark the stretch unreadable",
    view: "signal",
    bar: "edit",
    changes: true,
    run: markUnreadable,
  },
  {
    id: "dismiss",
    keys: ["d"],
    name: "Dismiss episode",
    help: "Dismiss this episode",
    view: "signal",
    bar: "edit",
    changes: true,
    when: episodeAtCursor,
    run: seen(dismiss),
  },
  {
    id: "leads",
    keys: ["l"],
    name: "Leads",
    help: "Three leads at a time, or all",
    view: "signal",
    bar: "scale",
    when: hasLeadPages,
    run: nextLeads,
  },
  {
    id: "smaller",
    keys: ["["],
    name: "Smaller",
    view: "signal",
    bar: "scale",
    run: () => changeGain(-1),
  },
  {
    id: "taller",
    keys: ["]"],
    name: "Taller",
    view: "signal",
    bar: "scale",
    run: () => changeGain(1),
  },
  {
    id: "zoom-out",
    keys: ["-"],
    name: "Zoom out",
    view: "signal",
    bar: "scale",
    run: () => zoom(-1),
  },
  {
    id: "zoom-in",
    keys: ["+", "="],
    name: "Zoom in",
    view: "signal",
    bar: "scale",
    run: () => zoom(1),
  },
];
