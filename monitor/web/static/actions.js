// Acknowledging an alert and recording work: a row of buttons, each of which opens a small form.

import { fetchJson } from "./connection.js";
import { h, patch } from "./dom.js";
import { sayName, sayTime } from "./format.js";

const LONGEST_NOTE = 1000;
const WORK = { cleaned: "Record a cleaning", inspected: "Record an inspection" };
const NO_ANSWER = "The monitor did not answer, so this may not be saved. Send it again.";

export class Actions {
  #asset;
  #refresh;
  #buttons = h("div", { class: "choices" });
  #outcome = h("p", { class: "muted", role: "status", tabindex: "-1" });
  #dialog = h("dialog", { class: "card", "aria-labelledby": "action-title" });

  constructor(asset, refresh) {
    this.#asset = asset;
    this.#refresh = refresh;
    this.element = h("div", { class: "actions" }, this.#buttons, this.#outcome, this.#dialog);
    this.#buttons.addEventListener("click", ({ target: { name, value } }) => {
      if (name === "acknowledge") this.#acknowledge(value);
      else if (name) this.#record(name);
    });
  }

  show({ actions, firing }) {
    const unseen = firing.filter((event) => event.kind === "alert" && !event.acknowledged);
    this.element.hidden = !actions.length;
    // Work comes first, so that its buttons stay where they are as alerts come and go.
    patch(
      this.#buttons,
      actions.map((name) => name in WORK && h("button", { name }, WORK[name])),
      actions.includes("acknowledge") &&
        unseen.map(({ name }) =>
          h("button", { name: "acknowledge", value: name }, `Acknowledge “${sayName(name)}”`),
        ),
    );
  }

  #acknowledge(name) {
    this.#open({
      title: `Acknowledge “${sayName(name)}”`,
      text: "This tells others that it has been seen. It stays on until its cause has gone.",
      verb: "Acknowledge",
      url: `api/asset/acknowledge?${new URLSearchParams({ id: this.#asset, name })}`,
      body: ({ note }) => ({ note }),
      done: (answer) => (answer.new ? "Acknowledged." : "It was acknowledged already."),
    });
  }

  #record(action) {
    const time = h("input", { type: "datetime-local", name: "time" });
    const inspected = action === "inspected";
    const effect = inspected ? "changes the crack's forecast" : "starts a new life";
    this.#open({
      title: WORK[action],
      text: `This ${effect}, and cannot be undone.`,
      fields: [inspected && findings(), field("Time", time, "Your local time. Empty means now.")],
      verb: "Record",
      url: `api/asset/maintenance?${new URLSearchParams({ id: this.#asset })}`,
      body: ({ time, note, depth, depth_sd, length }) => ({
        action,
        note,
        time: time ? new Date(time).toISOString() : undefined,
        ...Object.fromEntries(
          Object.entries({ depth, depth_sd, length })
            .filter(([, size]) => size)
            .map(([key, size]) => [key, `${size} mm`]),
        ),
      }),
      done: (answer) =>
        `${answer.new ? "Recorded" : "Already recorded"}: ${action}, ${sayTime(answer.time)}.`,
    });
  }

  #open({ title, text, fields, verb, url, body, done }) {
    const problem = h("p", { class: "danger", role: "alert" });
    const cancel = h("button", { type: "button" }, "Cancel");
    const note = h("input", { name: "note", maxlength: LONGEST_NOTE, autocomplete: "off" });
    const form = h(
      "form",
      { class: "stack" },
      h("h2", { id: "action-title" }, title, h("small", null, this.#asset)),
      h("p", { class: "muted" }, text),
      fields,
      field("Note", note, "Optional."),
      problem,
      h("div", { class: "choices" }, h("button", { class: "primary" }, verb), cancel),
    );
    cancel.addEventListener("click", () => this.#dialog.close());
    form.addEventListener("submit", async (event) => {
      event.preventDefault();
      if (form.ariaBusy) return;
      form.ariaBusy = "true";
      const answer = await post(url, () => body(Object.fromEntries(new FormData(form))));
      form.ariaBusy = null;
      if (answer.error) return patch(problem, answer.error);
      this.#dialog.close();
      patch(this.#outcome, done(answer));
      this.#outcome.focus(); // the button that opened the form may be about to go
      this.#refresh();
    });
    this.#dialog.replaceChildren(form);
    this.#dialog.showModal();
  }
}

async function post(url, body) {
  const headers = { "Content-Type": "application/json" };
  try {
    return await fetchJson(url, { method: "POST", headers, body: JSON.stringify(body()) });
  } catch {
    return { error: NO_ANSWER };
  }
}

function field(label, input, hint) {
  return h("label", null, label, input, hint && h("small", null, hint));
}

/** Finding no crack lengthens the forecast, so it has to be said, and is no empty field. */
function findings() {
  const size = (name, required) =>
    h("input", { type: "number", name, min: "0.001", step: "any", required });
  const sizes = h(
    "fieldset",
    null,
    field("Depth, mm", size("depth", "required")),
    field("Its standard deviation, mm", size("depth_sd"), "Optional."),
    field("Length, mm", size("length"), "Optional."),
  );
  const none = h("input", { type: "checkbox" });
  none.addEventListener("change", () => (sizes.disabled = sizes.hidden = none.checked));
  return [h("label", { class: "tick" }, none, "No crack was found"), sizes];
}
