// Keys, buttons and the help, for the table of commands. Text from files is only ever set as text.

import { commands } from "./commands.js";
import { byId, element, find } from "./dom.js";
import { review } from "./review.js";
import { Refusal } from "./server.js";

/** @import { Command, Outcome } from "./commands.js" */

/** @type {Record<string, string>} */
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
const HELP_SECTIONS = [
  { view: undefined, title: "Everywhere" },
  { view: "groups", title: "On a group" },
  { view: "signal", title: "On the signal" },
];
const TOAST_MS = 3000;

/** @type {[HTMLButtonElement, Command][]} */
const buttons = [];

/**
 * The action that is running, and those that wait for it.
 * @type {(() => Outcome)[]}
 */
const queue = [];
/** @type {() => void} */
let redraw;
let toastTimer = 0;

/** @param {string} key */
const keyCap = (key) =>
  element("kbd", {}, KEY_NAMES[key] ?? (key.length > 1 ? key : key.toUpperCase()));
/** @param {Command} command */
const isInView = (command) => (command.view ?? review.view) === review.view;
/** @param {Command} command */
const canRun = (command) => isInView(command) && (!command.when || Boolean(command.when()));

/** @param {() => void} onChange */
export function setUpControls(onChange) {
  redraw = onChange;
  for (const command of commands) {
    if (!command.bar) continue;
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
      element("span", {}, command.name ?? ""),
    );
  }
  for (const { view, title } of HELP_SECTIONS) {
    const rows = commands
      .filter((command) => command.view === view)
      .flatMap(({ keys, help, name }) => [
        element("dt", {}, ...keys.map(keyCap)),
        element("dd", {}, help ?? name ?? ""),
      ]);
    byId("keys").append(element("div", {}, element("h3", {}, title), element("dl", {}, ...rows)));
  }
  addEventListener("keydown", onKey);
}

export function drawControls() {
  for (const [button, command] of buttons) {
    Object.assign(button, { hidden: !isInView(command), disabled: !canRun(command) });
  }
}

/**
 * Run actions one at a time and in order, so that keys pressed during a save have the same effect
 * as if the user had waited for it.
 * @param {() => Outcome} action
 */
export async function inTurn(action) {
  if (queue.push(action) > 1) return;
  while (queue.length) {
    try {
      toast(await queue[0]());
      queue.shift();
    } catch (error) {
      queue.length = 0; // The later actions assumed that this one would succeed.
      if (!(error instanceof Refusal)) reportError(error);
      else if (error.status >= 400 && error.status < 500) toast(error.message);
    }
    redraw();
  }
}

/** @param {string | void} text */
function toast(text) {
  const message = byId("toast");
  message.textContent = text ?? "";
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (message.textContent = ""), TOAST_MS);
}

/**
 * @param {Command} command
 * @param {boolean} shift
 * @param {Partial<HTMLButtonElement>} properties
 * @param {(Node | string)[]} children
 */
function addButton(command, shift, properties, ...children) {
  const button = element("button", { type: "button", ...properties }, ...children);
  if (command.label) button.dataset.label = command.label;
  // A click must not focus the button, or Enter would press it again instead of confirming.
  button.addEventListener("mousedown", (event) => event.preventDefault());
  button.addEventListener("click", () =>
    inTurn(() => (canRun(command) ? command.run?.(shift) : undefined)),
  );
  find(`[data-bar="${command.bar}"]`, HTMLElement).append(button);
  buttons.push([button, command]);
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  let key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
  // Keys with Ctrl, Cmd or Alt are left to the browser, except for undo and redo, and for the
  // brackets, which many keyboards type with AltGr or Option.
  if ((event.ctrlKey || event.metaKey || event.altKey) && !(event.altKey && "[]".includes(key))) {
    if (event.altKey || !["z", "y"].includes(key)) return;
    if (event.shiftKey) key = "y";
  }
  const isOnButton = event.target instanceof Element && event.target.closest("button");
  if (find("#help", HTMLDialogElement).open || (key === "Enter" && isOnButton)) return;
  const bound = commands.filter((command) => command.run && command.keys.includes(key));
  if (!bound.length || (!queue.length && !bound.some(isInView))) return;
  event.preventDefault();
  if (event.repeat && bound[0].changes) return;
  inTurn(() => bound.find(canRun)?.run?.(event.shiftKey, key));
}
