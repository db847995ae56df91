// Requests to the server, and the types of its answers, which views.py builds.
// Addresses are relative, so they include the access token in the page's own address.

/**
 * @typedef {object} Reach How far beats go from the baseline, in the lead's unit.
 * @property {number} high Above it.
 * @property {number} low Below it, as a positive number.
 */

/** @typedef {Reach & { name: string, calibrated: boolean }} Lead */
/** @typedef {{ start: number, stop: number }} Span */

/**
 * @typedef {object} Recording What stays the same throughout a review.
 * @property {string} name
 * @property {string} about
 * @property {string[]} notes
 * @property {number} fs Samples a second.
 * @property {number} samples The length of the recording.
 * @property {number} tileSeconds
 * @property {Record<string, string>} labels The name of each label.
 * @property {number} unsureBelow The confidence, from 0 to 1, below which a label needs a look.
 * @property {Record<string, { colour: string }>} events The kinds of episode.
 * @property {Lead[]} leads The main lead comes first.
 */

/**
 * @typedef {object} Status
 * @property {number} revision Grows with each change.
 * @property {boolean} written Whether the result files include the latest change.
 * @property {string} writeError Why they could not be written, or "".
 */

/**
 * @typedef {object} Group
 * @property {number} id
 * @property {number} size How many of the model's beats it has, including deleted ones.
 * @property {string} key Changes when its members do.
 */

/**
 * @typedef {object} Findings Times are in samples. The typed arrays have one value for each beat.
 * @property {number} undo How many changes can be undone.
 * @property {number} redo How many can be redone.
 * @property {[start: number, stop: number][]} unreadable
 * @property {(Span & { rhythm: string, confidence: number })[]} episodes
 * @property {Float64Array} samples
 * @property {Int16Array} group A group's id, or -1 for a beat that the user added.
 * @property {Uint8Array} label An index into `LABELS`.
 * @property {Uint8Array} confidence In percent.
 * @property {Uint8Array} setBy 0: the model. 1: the user, by group. 2: the user, on the signal.
 */

/** @typedef {Status & Findings & { groups: Group[] }} State */

/**
 * @typedef {object} CardFacts Times are in seconds.
 * @property {(Span & { sample: number })[]} examples Beats that are shown among their neighbours.
 * @property {Span & { points: number }} window The extent of each overlaid beat, around its peak.
 * @property {number} before The median interval before the group's beats.
 * @property {number} after The median interval after them.
 * @property {number} early How much shorter `before` is than nearby intervals, as a share.
 * @property {number} confidence The mean, from 0 to 1.
 */

/**
 * `overlay0` holds the overlaid beats of lead 0, end to end, and `example0` the first example.
 * @typedef {CardFacts & Record<`${"overlay" | "example"}${number}`, Float32Array>} CardData
 */

/**
 * The signal of each lead, from `start` to `stop` seconds.
 * @typedef {Span & Record<`lead${number}`, Float32Array>} Tile
 */

/**
 * @typedef {object} Change It applies to a `group`, to `samples`, or from `start` to `stop`.
 * @property {"label" | "delete" | "split" | "unreadable" | "dismiss" | "undo" | "redo"} action
 * @property {string} [label]
 * @property {string} [rhythm]
 * @property {number} [group]
 * @property {number[]} [samples]
 * @property {number} [start]
 * @property {number} [stop]
 */

const NEWLINE = 10;
const ARRAYS = {
  float64: Float64Array,
  float32: Float32Array,
  int16: Int16Array,
  uint8: Uint8Array,
};
const TIMEOUT_MS = 20000;

/** A request that failed. */
export class Refusal extends Error {
  /**
   * @param {string} message
   * @param {number} status The HTTP status, or 0 if the server cannot be reached.
   */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

export const fetchRecording = () => /** @type {Promise<Recording>} */ (ask("recording"));
export const fetchStatus = () => /** @type {Promise<Status>} */ (ask("status"));
export const fetchState = () => /** @type {Promise<State>} */ (ask("state"));

/** @param {number} index */
export const fetchTile = (index) => /** @type {Promise<Tile>} */ (ask(`tile/${index}`));

/**
 * @param {number} group
 * @param {number} seed Chooses which of the group's beats are shown.
 */
export const fetchCard = (group, seed) =>
  /** @type {Promise<CardData>} */ (ask(`card/${group}/${seed}`));

/**
 * @param {Change} change
 * @param {number} revision The one on show. The server refuses the change if it has a later one.
 */
export const sendChange = (change, revision) =>
  /** @type {Promise<State>} */ (ask("change", { ...change, revision }));

/**
 * @param {string} path
 * @param {Change & { revision: number }} [change]
 * @returns {Promise<unknown>}
 */
async function ask(path, change) {
  const options = { signal: AbortSignal.timeout(TIMEOUT_MS) };
  if (change) {
    const headers = { "Content-Type": "application/json" };
    Object.assign(options, { method: "POST", headers, body: JSON.stringify(change) });
  }
  let response, bytes;
  try {
    response = await fetch(path, options);
    bytes = new Uint8Array(await response.arrayBuffer());
  } catch {
    throw new Refusal("The server does not answer.", 0);
  }
  // A restarted server has a new token and answers 403, so for this page it is unreachable.
  if (!response.ok) throw new Refusal(text(bytes), response.status === 403 ? 0 : response.status);
  return unpacked(bytes);
}

/**
 * A line of JSON, and after it the bytes of any arrays that it lists.
 * @param {Uint8Array<ArrayBuffer>} bytes
 * @returns {unknown}
 */
function unpacked(bytes) {
  let at = bytes.indexOf(NEWLINE) + 1 || bytes.length;
  /** @type {{ arrays?: [string, keyof typeof ARRAYS, number][], [name: string]: unknown }} */
  const result = JSON.parse(text(bytes.subarray(0, at)));
  for (const [name, type, size] of result.arrays ?? []) {
    result[name] = new ARRAYS[type](bytes.buffer.slice(at, (at += size)));
  }
  return result;
}

/** @param {Uint8Array} bytes */
const text = (bytes) => new TextDecoder().decode(bytes);
