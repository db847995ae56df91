// What the page knows. Only the server changes `state`; the rest is where the user is looking.

export const LABELS = "NSVFQ";
export const BY_MODEL = 0;
export const ONE_BY_ONE = 2;

export const review = {
  recording: null,
  /** Every beat, as columns, with the groups, episodes and unreadable spans. */
  state: null,
  view: "groups",
  /** The selected group's id. */
  group: 0,
  /** A sample. With an `anchor`, the stretch between the two is selected. */
  cursor: 0,
  anchor: null,
};

/** Take a state from the server, and count each label, in all and in each group. */
export function adopt(state) {
  const tally = () => ({ counts: [0, 0, 0, 0, 0], present: 0, byUser: 0 });
  const byId = [];
  for (const group of state.groups) byId[group.id] = Object.assign(group, tally());
  const add = (to, beat) => {
    to.counts[state.label[beat]]++;
    to.present++;
    if (state.setBy[beat] !== BY_MODEL) to.byUser++;
  };
  state.all = tally();
  for (let beat = 0; beat < state.samples.length; beat++) {
    add(state.all, beat);
    if (state.group[beat] >= 0) add(byId[state.group[beat]], beat);
  }
  for (const group of state.groups) {
    group.label = group.present ? LABELS[group.counts.indexOf(Math.max(...group.counts))] : "×";
    group.decided = group.byUser === group.present;
  }
  review.state = state;
  if (!byId[review.group]) review.group = state.groups[0]?.id ?? -1;
}

export const groupPlace = () => review.state.groups.findIndex((group) => group.id === review.group);
export const selectedGroup = () => review.state.groups[groupPlace()];

/** The index of the first beat at or after `sample`. */
export function firstFrom(sample) {
  const { samples } = review.state;
  let [low, high] = [0, samples.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (samples[middle] < sample) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The index of the nearest beat within `reach` samples, or -1. */
export function beatNear(sample, reach = 0) {
  const distance = (beat) => Math.abs((review.state.samples[beat] ?? Infinity) - sample);
  const next = firstFrom(sample);
  const beat = distance(next - 1) < distance(next) ? next - 1 : next;
  return distance(beat) <= reach ? beat : -1;
}

/** The next beat from the cursor, forward (1) or back (-1), that passes `test`; or -1. */
export function nextBeat(direction, test = () => true) {
  let beat = direction > 0 ? firstFrom(review.cursor + 1) : firstFrom(review.cursor) - 1;
  for (; beat >= 0 && beat < review.state.samples.length; beat += direction) {
    if (test(beat)) return beat;
  }
  return -1;
}

/** A decision on its group does not settle a beat that the model was unsure of. */
export function isUncertain(beat) {
  const { confidence, setBy } = review.state;
  return confidence[beat] / 100 < review.recording.unsureBelow && setBy[beat] !== ONE_BY_ONE;
}

export function selectedStretch() {
  const { anchor, cursor } = review;
  if (anchor === null || anchor === cursor) return null;
  return { start: Math.min(anchor, cursor), stop: Math.max(anchor, cursor) + 1 };
}

export function episodeAtCursor() {
  return review.state.episodes.find(
    ({ start, stop }) => start <= review.cursor && review.cursor < stop,
  );
}

export const number = (count) => count.toLocaleString("en-US");
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

/** A time since the start, as the report writes it. */
export function clock(seconds, tenths = false) {
  const whole = Math.floor(seconds + 1e-6);
  const two = (value) => String(Math.floor(value) % 60).padStart(2, "0");
  const days = whole >= 86400 ? `${Math.floor(whole / 86400)}d ` : "";
  const rest = tenths ? `.${Math.floor(seconds * 10 + 1e-5) % 10}` : "";
  return `${days}${Math.floor(whole / 3600) % 24}:${two(whole / 60)}:${two(whole)}${rest}`;
}
