// Sends changes to the server, and shows them only once it has them on disk. Failures are shown
// in a banner.

import { byId } from "./dom.js";
import { adopt, review } from "./review.js";
import { Refusal, fetchState, fetchStatus, sendChange } from "./server.js";

/** @import { Change, State, Status } from "./server.js" */

const POLL_MS = 1000;
const LOST =
  "The connection to ecgtorch is lost, so nothing can be changed. " +
  "All that was shown as saved is on disk. " +
  "If the command has ended, run it again and use the page that it opens.";
const LAGGING = "Your changes are saved, but the beats, summary and report lag behind.";

const connection = {
  saving: false,
  lost: false,
  saveError: "",
  readError: "",
  written: true,
  writeError: "",
};
/** @type {() => void} */
let redraw;

/** @param {() => void} onChange */
export function watchServer(onChange) {
  redraw = onChange;
  addEventListener("beforeunload", (event) => connection.saving && event.preventDefault());
  showConnection();
  setTimeout(poll, POLL_MS);
}

/**
 * Throws a `Refusal` if the change was not made.
 * @param {Change} request
 */
export async function change(request) {
  connection.saving = true;
  showConnection();
  try {
    acceptAnswer(await sendChange(request, review.state.revision));
    connection.saveError = "";
  } catch (refusal) {
    if (!(refusal instanceof Refusal)) throw refusal;
    if (refusal.status === 409) acceptAnswer(await fetchState());
    if (refusal.status === 0) connection.lost = true;
    if (refusal.status >= 500)
      connection.saveError = `Your last change was not saved, and so not made. ${refusal.message}`;
    throw refusal;
  } finally {
    connection.saving = false;
    showConnection();
  }
}

/**
 * Answers can arrive out of order, so one that is older than the state on show is ignored.
 * @param {Status | State} answer
 */
function acceptAnswer(answer) {
  if (answer.revision < review.state.revision) return;
  Object.assign(connection, {
    lost: false,
    readError: "",
    written: answer.written,
    writeError: answer.writeError,
  });
  if ("samples" in answer) adopt(answer);
}

/**
 * Show why a request failed, until the next one succeeds.
 * @param {unknown} refusal
 */
export function showRefusal(refusal) {
  Object.assign(
    connection,
    refusal instanceof Refusal && refusal.status ? { readError: refusal.message } : { lost: true },
  );
  showConnection();
}

async function poll() {
  try {
    const status = await fetchStatus();
    acceptAnswer(
      status.revision > review.state.revision && !connection.saving ? await fetchState() : status,
    );
    redraw();
  } catch (refusal) {
    showRefusal(refusal);
  }
  showConnection();
  setTimeout(poll, POLL_MS);
}

function showConnection() {
  const lagging = connection.writeError && `${LAGGING} ${connection.writeError}`;
  const trouble =
    (connection.lost && LOST) || connection.readError || connection.saveError || lagging;
  const [text, state] = savingStatus();
  const [banner, saved] = [byId("trouble"), byId("saved")];
  // Writing the same words again would have a screen reader repeat them.
  if (banner.textContent !== trouble)
    Object.assign(banner, { textContent: trouble, hidden: !trouble });
  if (saved.textContent !== text) saved.textContent = text;
  saved.dataset.state = state;
}

/** @returns {[text: string, state: "good" | "busy" | "bad"]} */
function savingStatus() {
  if (connection.lost) return ["Not connected", "bad"];
  if (connection.saving) return ["Saving…", "busy"];
  if (connection.saveError) return ["Not saved", "bad"];
  if (!connection.written) return ["✓ Saved · updating the report", "good"];
  return [review.state.revision || review.state.undo ? "✓ Saved" : "No changes yet", "good"];
}
