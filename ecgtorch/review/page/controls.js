// Keys, buttons and the help, for the table of commands. Text from files is only ever set as text.

import { commands } from "./commands.js";
import { review } from "./review.js";

const KEY_NAMES = {
  ArrowLeft: "←",
  ArrowRight: "→",
  ArrowUp: "↑",
  ArrowDown: "↓",
  PageUp: "PgUp",
  PageDown: "PgDn",
  Escape: "Esc",
  Delete: "Del",
  Backspace: "⌫",
  "-": "−",
};
const TOAST_MS = 3000;

const buttons = [];
const waiting = [];
let redraw, toastTimer;

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const keyCap = (key) =>
  element("kbd", {}, KEY_NAMES[key] ?? (key.length > 1 ? key : key.toUpperCase()));
const isInView = (command) => (command.view ?? review.view) === review.view;
const canRun = (command) => isInView(command) && (!command.when || Boolean(command.when()));

export function setUpControls(onChange) {
  redraw = onChange;
  for (const command of commands.filter(({ bar }) => bar)) {
    if (command.back)
      addButton(
        command,
        true,
        { className: "back", title: `${command.back} (Shift)`, ariaLabel: command.back },
        "‹",
      );
    const properties = { id: `command-${command.id}`, title: command.help ?? command.name };
    addButton(
      command,
      false,
      properties,
      keyCap(command.keys[0]),
      element("span", {}, command.name),
    );
  }
  for (const [view, title] of [
    [undefined, "Everywhere"],
    ["groups", "On a group"],
    ["signal", "On the signal"],
  ]) {
    const rows = commands
      .filter((command) => command.view === view)
      .flatMap(({ keys, help, name }) => [
        element("dt", {}, ...keys.map(keyCap)),
        element("dd", {}, help ?? name),
      ]);
    document
      .getElementById("keys")
      .append(element("div", {}, element("h3", {}, title), element("dl", {}, ...rows)));
  }
  addEventListener("keydown", onKey);
}

export function drawControls() {
  for (const [button, command] of buttons) {
    Object.assign(button, { hidden: !isInView(command), disabled: !canRun(command) });
  }
}

/** One at a time and in order, so that quick keys land where they would have slowly. */
export async function inTurn(action) {
  if (waiting.push(action) > 1) return;
  while (waiting.length) {
    try {
      toast(await waiting[0]());
      waiting.shift();
    } catch (error) {
      waiting.length = 0; // They were meant for a state that has not come about.
      if (error.status === undefined) reportError(error);
      else if (error.status >= 400 && error.status < 500) toast(error.message);
    }
    redraw();
  }
}

function toast(text) {
  const holder = document.getElementById("toast");
  holder.textContent = text ?? "";
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (holder.textContent = ""), TOAST_MS);
}

function addButton(command, shift, properties, ...children) {
  const button = element("button", { type: "button", ...properties }, ...children);
  if (command.label) button.dataset.label = command.label;
  button.addEventListener("mousedown", (event) => event.preventDefault()); // Enter must stay Confirm.
  button.addEventListener("click", () =>
    inTurn(() => (canRun(command) ? command.run(shift) : undefined)),
  );
  document.querySelector(`[data-bar="${command.bar}"]`).append(button);
  buttons.push([button, command]);
}

function onKey(event) {
  let key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
  // Many keyboards type brackets with AltGr or Option; with other keys those are the browser's.
  if ((event.ctrlKey || event.metaKey || event.altKey) && !(event.altKey && "[]".includes(key))) {
    if (event.altKey || !["z", "y"].includes(key)) return;
    if (event.shiftKey) key = "y";
  }
  if (document.getElementById("help").open || (key === "Enter" && event.target.closest("button")))
    return;
  const bound = commands.filter((command) => command.run && command.keys.includes(key));
  if (!bound.length || (!waiting.length && !bound.some(isInView))) return;
  event.preventDefault();
  if (event.repeat && bound[0].changes) return;
  inTurn(() => bound.find(canRun)?.run(event.shiftKey, key));
}
