// Changes go to the server, and show only once it has them on disk. Trouble is said at once.

import { adopt, review } from "./review.js";
import { ask } from "./server.js";

const POLL_MS = 1000;
const LOST =
  "The connection to ecgtorch is lost, so nothing can be changed. All that was shown as saved is on disk. " +
  "If the command has ended, run it again and use the page that it opens.";

const link = {
  saving: false,
  lost: false,
  unsaved: "",
  unreadable: "",
  written: true,
  writeError: "",
};
let redraw;

export function watchServer(onChange) {
  redraw = onChange;
  addEventListener("beforeunload", (event) => link.saving && event.preventDefault());
  showLink();
  setTimeout(poll, POLL_MS);
}

/** Throws a `Refusal` if the change was not made. */
export async function change(request) {
  link.saving = true;
  showLink();
  try {
    take(await ask("change", { ...request, revision: review.state.revision }));
    link.unsaved = "";
  } catch (refusal) {
    if (refusal.status === 409) take(await ask("state"));
    if (refusal.status === 0) link.lost = true;
    if (refusal.status >= 500)
      link.unsaved = `Your last change was not saved, and so not made. ${refusal.message}`;
    throw refusal;
  } finally {
    link.saving = false;
    showLink();
  }
}

/** An answer may be overtaken by a later one. */
function take(answer) {
  if (answer.revision < review.state.revision) return;
  Object.assign(link, {
    lost: false,
    unreadable: "",
    written: answer.written,
    writeError: answer.writeError,
  });
  if (answer.samples) adopt(answer);
}

/** Until the server next answers well. */
export function showRefusal(refusal) {
  Object.assign(link, refusal.status ? { unreadable: refusal.message } : { lost: true });
  showLink();
}

async function poll() {
  try {
    const status = await ask("status");
    take(status.revision > review.state.revision && !link.saving ? await ask("state") : status);
    redraw();
  } catch (refusal) {
    showRefusal(refusal);
  }
  showLink();
  setTimeout(poll, POLL_MS);
}

function showLink() {
  const late =
    link.writeError &&
    `Your changes are saved, but the beats, summary and report lag behind. ${link.writeError}`;
  const trouble = (link.lost && LOST) || link.unreadable || link.unsaved || late;
  const [, text, state] = [
    [link.lost, "Not connected", "bad"],
    [link.saving, "Saving…", "busy"],
    [link.unsaved, "Not saved", "bad"],
    [!link.written, "✓ Saved · updating the report", "good"],
    [true, review.state.revision || review.state.undo ? "✓ Saved" : "No changes yet", "good"],
  ].find(([holds]) => holds);
  const [banner, saved] = ["trouble", "saved"].map((id) => document.getElementById(id));
  // Writing the same words again would have a screen reader repeat them.
  if (banner.textContent !== trouble)
    Object.assign(banner, { textContent: trouble, hidden: !trouble });
  if (saved.textContent !== text) saved.textContent = text;
  saved.dataset.state = state;
}
