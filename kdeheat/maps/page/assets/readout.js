// The value under the mouse; or at a place that was tapped, at a chosen hotspot, or at the keyboard's cross.

import { clamp, lonLat } from "./camera.js";
import { EMPTY, FIRST_LEVEL, NO_DATA, OUTSIDE } from "./unpack.js";
import { byId, element, placeText } from "./words.js";

const HOVER_REACH = 8;
const TAP_REACH = 16;
const GAP = 14;

export class Readout {
  #hovered = null;
  #tapped = null;
  #readsCentre = false;

  constructor(page) {
    this.page = page;
  }

  /** The hotspot that was clicked, if it is still the last thing that was. */
  get chosen() {
    return this.#tapped?.label === undefined ? null : this.#tapped;
  }

  hover(at) {
    this.#hovered = at;
    this.update();
  }

  tap(at) {
    const [x, y] = this.page.view.toWorld(...at);
    const hotspot = this.page.hotspots.at(at);
    if (hotspot) this.page.visit(hotspot);
    else this.hold({ x, y });
  }

  /** Stays on a place or a hotspot while the map moves; null lets go. */
  hold(place) {
    [this.#tapped, this.#hovered, this.#readsCentre] = [place, null, false];
    this.update();
  }

  readCentre(isOn) {
    this.#readsCentre = isOn;
    if (isOn) [this.#tapped, this.#hovered] = [null, null];
    this.update();
  }

  update() {
    const { view, hotspots } = this.page;
    const [box, cross] = [byId("readout"), byId("cross")];
    const held = this.#readsCentre ? view : this.#tapped;
    const hotspot = this.#hovered ? hotspots.at(this.#hovered) : this.chosen;
    const at = this.#hovered ?? (held && view.toScreen(held.x, held.y));
    const isInView = at && at[0] >= 0 && at[0] <= view.width && at[1] >= 0 && at[1] <= view.height;
    const lines = isInView ? this.#lines(at, hotspot) : [];
    hotspots.place(view, this.chosen);
    byId("map").style.cursor = this.#hovered && hotspot ? "pointer" : "";
    cross.hidden = !(this.#readsCentre || lines.length) || Boolean(this.#hovered || hotspot);
    box.hidden = !lines.length;
    if (!at) return;
    Object.assign(cross.style, { left: `${at[0]}px`, top: `${at[1]}px` });
    // A screen reader speaks each change, so there is none unless the words differ.
    if (box.textContent !== lines.map((line) => line.textContent).join("")) box.replaceChildren(...lines);
    const [width, height] = [box.offsetWidth, box.offsetHeight];
    const top = at[1] + GAP + height < view.height ? at[1] + GAP : at[1] - GAP - height;
    const left = clamp(this.#hovered ? at[0] + GAP : at[0] - width / 2, 4, view.width - width - 4);
    Object.assign(box.style, { left: `${left}px`, top: `${top}px` });
  }

  #lines(at, hotspot) {
    const { page } = this;
    const place = hotspot ? [hotspot.x, hotspot.y] : page.view.toWorld(...at);
    const { code, value, names, isFaded, detail } = hotspot
      ? { code: FIRST_LEVEL, value: hotspot.value, names: [`Hotspot ${hotspot.label}`] }
      : page.read(at, this.#hovered ? HOVER_REACH : TAP_REACH);
    const lines = names.map((name) => element("div", { dir: "auto" }, name));
    if (code >= EMPTY) {
      const text = code === EMPTY ? "0" : page.textOf(value);
      lines.push(element("div", {}, element("b", {}, text), ` ${page.unitOf(value)}`));
      if (hotspot) lines.push(element("div", { dir: "auto" }, hotspot.name));
      if (isFaded) lines.push(element("div", {}, page.classes.faded));
    } else if (code === NO_DATA && page.classes.no_data) {
      lines.push(element("div", {}, page.classes.no_data));
    } else if (this.#readsCentre && (code === OUTSIDE || code === NO_DATA)) {
      lines.push(element("div", {}, "No value here"));
    }
    if (detail) lines.push(element("div", { dir: "auto" }, detail));
    if (lines.length) lines.push(element("small", {}, placeText(lonLat(...place), page.view.scale)));
    return lines;
  }
}
