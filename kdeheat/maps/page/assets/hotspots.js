// The ranked hotspots: a list in the panel, and pins on the map.

import { byId, element } from "./words.js";

const PIN_PIXELS = 23;
const PIN_HEIGHT = 20; // from the peak to the middle of the pin's head

export class Hotspots {
  #items = [];

  /** `onChoose` is given the hotspot that is clicked in the list, and `onSwitch` whether they are shown. */
  constructor(onChoose, onSwitch) {
    this.onChoose = onChoose;
    byId("show-pins").addEventListener("change", (event) => {
      byId("pins").hidden = !event.target.checked;
      onSwitch(event.target.checked);
    });
  }

  /** `textOf` and `colourOf` take a value. */
  show(hotspots, textOf, colourOf) {
    const highest = Math.max(...hotspots.map(({ value }) => value));
    this.#items = hotspots.map((hotspot) => {
      const bar = element("span", { className: "bar" });
      Object.assign(bar.style, {
        width: `${Math.max(0, (100 * hotspot.value) / Math.abs(highest))}%`,
        background: colourOf(hotspot.value),
      });
      const text = textOf(hotspot.value);
      const button = element(
        "button",
        { type: "button", title: hotspot.name },
        element("span", { className: "rank" }, hotspot.label),
        element("span", { className: "value" }, text),
        element("small", { dir: "auto" }, hotspot.name),
        bar,
      );
      button.setAttribute("aria-label", `Hotspot ${hotspot.label}: ${text}`);
      button.addEventListener("click", () => this.onChoose(hotspot));
      return { hotspot, button, text, pin: element("div", { className: "rank pin" }, hotspot.label) };
    });
    byId("ranking").style.setProperty(
      "--digits",
      `${Math.max(...this.#items.map(({ text }) => text.length))}ch`,
    );
    byId("ranking").replaceChildren(...this.#items.map(({ button }) => element("li", {}, button)));
    byId("pins").replaceChildren(...this.#items.map(({ pin }) => pin));
    byId("hotspots").hidden = !hotspots.length;
  }

  /** Moves the pins. One that would lie under the chosen one, or under a higher one, waits for a closer view. */
  place(view, chosen) {
    const taken = chosen ? [view.toScreen(chosen.x, chosen.y)] : [];
    for (const item of this.#items) {
      const isChosen = item.hotspot === chosen;
      const [left, top] = view.toScreen(item.hotspot.x, item.hotspot.y);
      item.at = [left, top];
      item.pin.hidden = !isChosen && taken.some(([x, y]) => Math.hypot(x - left, y - top) < PIN_PIXELS);
      if (!item.pin.hidden) taken.push(item.at);
      item.pin.style.transform = `translate(${left}px, ${top}px)`;
      item.pin.classList.toggle("chosen", isChosen);
      item.button.setAttribute("aria-current", String(isChosen));
    }
  }

  /** The label and the pixel of each pin that is on the map. */
  shownPins() {
    const shown = byId("pins").hidden ? [] : this.#items.filter(({ pin }) => !pin.hidden);
    return shown.map(({ hotspot, at }) => ({ label: hotspot.label, at }));
  }

  /** The hotspot whose pin is at a pixel. */
  at([left, top]) {
    const isHit = ({ pin, at }) =>
      at && !pin.hidden && Math.hypot(at[0] - left, at[1] - PIN_HEIGHT - top) < 0.6 * PIN_PIXELS;
    return byId("pins").hidden ? undefined : this.#items.find(isHit)?.hotspot;
  }
}
