// Everything that the user can do. The keys, the buttons and the help all come from this table.

import { cardsInARow, drawOtherBeats, firstExample, revealCard } from "./cards.js";
import { find } from "./dom.js";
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

/** @import { View } from "./review.js" */
/** @import { Change } from "./server.js" */

/**
 * What running a command gives: a sentence to show to the user, or nothing.
 * @typedef {string | void | Promise<string | void>} Outcome
 */

/**
 * @typedef {object} Command
 * @property {string[]} keys As in `KeyboardEvent.key`, with letters in lower case.
 * @property {(shift: boolean, key?: string) => Outcome} [run] Without it, only a line in the help.
 * @property {() => boolean} [when] Whether it can run now.
 * @property {View} [view] The only view in which it applies.
 * @property {boolean} [changes] It changes the results, so holding its key does not repeat it.
 * @property {string} [help] Its line in the help, if that is not its `name`.
 * @property {string} [bar] The toolbar that holds its button, if it has one.
 * @property {string} [id] Its button's id, after "command-".
 * @property {string} [name] Its button's text.
 * @property {string} [label] The label whose colour its button has.
 * @property {string} [back] The title of a second button, which runs it as with Shift.
 */

const [SAME_BEAT_S, NUDGE_S] = [0.15, 0.04];
/** @type {Record<string, string>} */
const SHORT_NAMES = {
  N: "Normal",
  S: "Supravent.",
  V: "Ventricular",
  F: "Fusion",
  Q: "Paced, other",
};

/**
 * Where each change of this tab was made, for undo to go back to.
 * @type {Pick<typeof review, "view" | "group" | "cursor" | "anchor">[]}
 */
const placesOfEdits = [];

/** @param {View} view */
export function show(view) {
  document.body.dataset.view = review.view = view;
}

/** @param {number} sample */
export function goTo(sample, extending = false) {
  show("signal");
  moveCursor(sample, extending);
  revealCursor(true);
}

/** @param {Change} request */
async function edit(request) {
  const { view, group, cursor, anchor } = review;
  await change(request);
  placesOfEdits[review.state.undo] = { view, group, cursor, anchor };
}

/** @param {"undo" | "redo"} action */
async function undoOrRedo(action) {
  const before = review.state.undo;
  await change({ action });
  const place = placesOfEdits[Math.max(before, review.state.undo)];
  if (place) {
    const groupExists = review.state.groups.some((group) => group.id === place.group);
    Object.assign(review, place, groupExists ? {} : { group: review.group });
    show(place.view);
    (place.view === "groups" ? revealCard : revealCursor)();
  }
  return action === "undo" ? "Undone" : "Redone";
}

/** @param {number} offset */
function selectGroup(offset) {
  const group = review.state.groups[groupPlace() + offset];
  if (group) review.group = group.id;
  revealCard();
}

/**
 * Apply a change to the selected group, and select the next one that is undecided.
 * @param {Change} request
 */
async function decide(request) {
  await edit({ ...request, group: review.group });
  const { groups } = review.state;
  const next = [...groups.slice(groupPlace()), ...groups].find((group) => !group.decided);
  if (!next) return "Every group is decided. Press 2 to check the signal.";
  review.group = next.id;
  revealCard();
}

/**
 * After scrolling with the wheel, a key must not change what the user cannot see. If the cursor is
 * off the screen, scroll to it and return a sentence that says so.
 */
function revealHiddenCursor() {
  if (isCursorShown() || selectedStretch()) return undefined;
  revealCursor(true);
  return "The cursor was out of sight, so nothing was changed. Here it is.";
}

/** @param {string} label */
async function relabel(label) {
  if (review.view === "groups") return decide({ action: "label", label });
  if (selectedStretch()) return edit({ action: "label", label, ...selectedStretch() });
  const peak = peakNear(review.cursor);
  /** @param {number} sample */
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

function confirmGroup() {
  const group = selectedGroup();
  if (group) return group.present ? relabel(group.label) : remove();
}

function openExample() {
  const sample = firstExample();
  if (sample !== undefined) goTo(sample);
}

async function markUnreadable() {
  if (!selectedStretch()) return "First select a stretch: drag over it, or hold Shift and move.";
  await edit({ action: "unreadable", ...selectedStretch() });
  review.anchor = null;
}

async function dismiss() {
  const episode = episodeAtCursor();
  if (!episode) return;
  const { rhythm, start, stop } = episode;
  await edit({ action: "dismiss", rhythm, start, stop });
  return `Dismissed this ${rhythm} episode. Its beats keep their labels.`;
}

/**
 * A command that goes to the next place of some kind, or with Shift to the previous one.
 * @param {string} key
 * @param {string} name
 * @param {string} noun
 * @param {(direction: number) => number | undefined} findSample
 * @returns {Command}
 */
function jumpCommand(key, name, noun, findSample) {
  /** @param {number} direction */
  const jump = (direction) => {
    const sample = findSample(direction);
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

/** @type {(test?: (beat: number) => boolean) => (direction: number) => number | undefined} */
const beatWhere = (test) => (direction) => review.state.samples[nextBeat(direction, test)];

/** @param {number} direction */
function nextEpisode(direction) {
  const starts = review.state.episodes.map(({ start }) => start);
  return direction > 0
    ? starts.find((at) => at > review.cursor)
    : starts.findLast((at) => at < review.cursor);
}

/**
 * A command that moves the cursor, and with Shift selects the stretch that it passes.
 * @param {[back: string, forward: string]} keys
 * @param {string} help
 * @param {(direction: number) => number | undefined} target
 * @returns {Command}
 */
function moveCommand(keys, help, target) {
  /** @type {Command["run"]} */
  const run = (shift, key) => {
    moveCursor(target(key === keys[0] ? -1 : 1) ?? review.cursor, shift);
    revealCursor();
  };
  return { keys, help, view: "signal", run };
}

const hasGroup = () => Boolean(selectedGroup());
const isBeatOrStretch = () => Boolean(selectedStretch()) || beatNear(review.cursor) >= 0;
/** @type {(run: () => Outcome) => () => Outcome} */
const ifCursorShown = (run) => () => (review.view === "signal" && revealHiddenCursor()) || run();

/** @type {Command[]} */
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
    run: ifCursorShown(() => relabel(label)),
  })),
  {
    id: "delete",
    keys: ["x", "Delete", "Backspace"],
    name: "No beat",
    help: "No beat: delete",
    bar: "edit",
    changes: true,
    when: () => (review.view === "groups" ? hasGroup() : isBeatOrStretch()),
    run: ifCursorShown(remove),
  },
  {
    id: "undo",
    keys: ["z"],
    name: "Undo",
    help: "Undo; also Ctrl+Z",
    bar: "history",
    changes: true,
    when: () => review.state.undo > 0,
    run: () => undoOrRedo("undo"),
  },
  {
    id: "redo",
    keys: ["y"],
    name: "Redo",
    help: "Redo; also Ctrl+Y",
    bar: "history",
    changes: true,
    when: () => review.state.redo > 0,
    run: () => undoOrRedo("redo"),
  },
  {
    id: "help",
    keys: ["?"],
    name: "Keys",
    help: "Show this list",
    bar: "history",
    run: () => find("#help", HTMLDialogElement).showModal(),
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
    when: () => (selectedGroup()?.size ?? 0) > 1,
    run: async () => {
      await edit({ action: "split", group: review.group });
      const { size } = review.state.groups[groupPlace() + 1];
      return `Split off ${counted(size, "beat")}, as the next group`;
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
    when: () => firstExample() !== undefined,
    run: openExample,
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
    run: confirmGroup,
  },

  moveCommand(["ArrowLeft", "ArrowRight"], "Previous or next beat", beatWhere()),
  moveCommand(
    ["ArrowUp", "ArrowDown"],
    "Move the cursor by 40 ms",
    (direction) => review.cursor + direction * NUDGE_S * review.recording.fs,
  ),
  moveCommand(
    ["PageUp", "PageDown"],
    "Scroll by a screen",
    (direction) => review.cursor + scrollBy(0.9 * direction),
  ),
  moveCommand(["Home", "End"], "To the start or the end", (direction) =>
    direction > 0 ? review.recording.samples : 0,
  ),
  { keys: ["Shift"], help: "With those, select a stretch; with a jump, go back", view: "signal" },
  {
    keys: ["Escape"],
    help: "Drop the stretch",
    view: "signal",
    run: () => moveCursor(review.cursor),
  },
  jumpCommand(
    "a",
    "Abnormal",
    "abnormal beat",
    beatWhere((beat) => review.state.label[beat] > 0),
  ),
  jumpCommand("u", "Uncertain", "uncertain beat", beatWhere(isUncertain)),
  jumpCommand("e", "Episode", "episode", nextEpisode),
  jumpCommand(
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
    run: ifCursorShown(() => relabel("N")),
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
    when: () => Boolean(episodeAtCursor()),
    run: ifCursorShown(dismiss),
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
