// The page's state: which band, classes and view are shown, and when they are painted.

import { Camera, lonLat } from "./camera.js";
import { Hotspots } from "./hotspots.js";
import { showLegend } from "./panel.js";
import { Readout } from "./readout.js";
import { Streets } from "./streets.js";
import { classOf, paintSurface, Surface } from "./surface.js";
import { FIRST_LEVEL, OUTSIDE, unpackCodes } from "./unpack.js";
import { byId, showScale, valueText } from "./words.js";

const DRAFT_PIXELS = 700_000;
const FINAL_PIXELS = 6_000_000;
const REST_MS = 120;

export class Page {
  opacity = 1;
  ground = null;
  #frame = 0;
  #rest = 0;
  #nextDraft = 0;
  #isStale = true;

  /** `levels` has the value of each code. */
  constructor(data, levels, layers) {
    Object.assign(this, { data, levels, layers, classes: data.classes[0] });
    this.camera = new Camera(byId("stage"), data.extent, () => this.#request());
    this.hotspots = new Hotspots(
      (hotspot) => this.visit(hotspot),
      (isShown) => {
        for (const layer of layers.filter(({ kind }) => kind === "hotspots")) layer.isShown = isShown;
        this.repaint();
      },
    );
    this.readout = new Readout(this);
    this.streets = new Streets(
      { streets: byId("streets"), credit: byId("credit") },
      () => ({ canvas: byId("surface"), painted: this.painted, view: this.view, opacity: this.opacity }),
      (reason) => this.#tell(reason),
    );
  }

  get view() {
    return this.camera.view;
  }

  async showBand(index) {
    const { frame, bands, areAmounts } = this.data;
    this.wanted = index;
    const [pixels, fading, ...codes] = await Promise.all([
      frame && unpackCodes(bands[index].pixels, frame.width),
      bands[index].fading && unpackCodes(bands[index].fading, frame.width),
      ...this.layers.map((layer) => layer.codesIn(index)),
    ]);
    if (this.wanted !== index) return;
    Object.assign(this, { band: bands[index], codes });
    this.surface = pixels && new Surface(frame, pixels, this.levels, areAmounts);
    if (fading) Object.assign(this.surface, { fading, fadingSteps: this.data.fadingSteps });
    if (this.readout.chosen) this.readout.hold(null);
    this.showClasses(this.classes);
  }

  showClasses(classes) {
    this.classes = classes;
    showLegend(classes);
    const colourOf = (value) => classes.entries[classOf(classes.breaks, value)].colour;
    this.hotspots.show(this.band.hotspots, (value) => this.textOf(value), colourOf);
    this.repaint();
  }

  showOpacity(opacity) {
    this.opacity = opacity;
    this.#place();
  }

  repaint() {
    this.#isStale = true;
    this.#request();
  }

  visit(hotspot) {
    this.readout.hold(hotspot);
    this.camera.glide(hotspot.x, hotspot.y, Math.max(this.view.zoom, this.camera.whole()[2] + 1.5));
  }

  textOf(value) {
    const span = this.levels.at(-1) - this.levels[FIRST_LEVEL];
    const text = valueText(value, { ...this.data, span }, this.classes.unit);
    return this.classes.is_plain ? text.replaceAll(",", "\u202f") : text;
  }

  unitOf(value) {
    const { title, unit } = this.classes;
    return unit.kind === "log-risk" ? `${title} (log-risk ${value.toFixed(2)})` : title;
  }

  /** The code and the value at a pixel, and the names of the shapes within `reach` pixels. */
  read(at, reach) {
    const place = this.view.toWorld(...at);
    const code = this.surface?.at(...place) ?? OUTSIDE;
    const found = {
      code,
      value: this.surface?.value,
      names: [],
      isFaded: this.surface?.opacityAt(...place) < 1,
    };
    this.layers.forEach((layer, index) => {
      const codes = this.codes[index];
      const isRead = layer.isShown && (codes || (layer.labels && layer.kind !== "hotspots"));
      const shape = isRead ? layer.shapeAt(this.view, at, reach) : -1;
      if (shape < 0) return;
      if (layer.labelOf(shape)) found.names.push(layer.labelOf(shape));
      if (codes)
        Object.assign(found, {
          code: codes[shape],
          value: this.levels[codes[shape]],
          detail: layer.details[shape],
        });
    });
    return found;
  }

  #tell(reason) {
    Object.assign(byId("notice"), {
      hidden: !reason,
      textContent: reason ? `No street map: ${reason}.` : "",
    });
    this.repaint();
  }

  /** In full, and at once. */
  paintNow() {
    this.#paint(FINAL_PIXELS);
    this.#place();
  }

  /** While things change, the last picture moves along, with a quick new one now and then; at rest, a fine one. */
  #request() {
    byId("stage").setAttribute("aria-busy", "true");
    clearTimeout(this.#rest);
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      if (this.#isStale || performance.now() > this.#nextDraft) this.#paint(DRAFT_PIXELS);
      this.#place();
      this.#rest = setTimeout(() => {
        this.paintNow();
        byId("stage").setAttribute("aria-busy", "false");
      }, REST_MS);
    });
  }

  #paint(mostPixels) {
    const { view, classes } = this;
    const started = performance.now();
    const ratio = Math.min(devicePixelRatio, Math.sqrt(mostPixels / (view.width * view.height)));
    const [ground, below, above] = ["ground", "surface", "marks"].map((id) => {
      const canvas = byId(id);
      [canvas.width, canvas.height] = [view.width, view.height].map((side) => Math.round(side * ratio) || 1);
      const context = canvas.getContext("2d");
      context.scale(canvas.width / view.width, canvas.height / view.height);
      return context;
    });
    const geography = this.streets.isShown ? null : this.ground;
    geography?.paint(ground, above, view);
    if (this.surface) paintSurface(below, view, this.surface, classes, this.data.hasBoundary);
    this.layers.forEach((layer, index) => {
      const codes = this.codes[index];
      if (layer.kind === "zones") layer.paintZones(below, view, codes, this.levels, classes);
      else if (codes) layer.paintValues(below, view, codes, this.levels, classes);
      else if (layer.isShown) layer.paint(above, view);
    });
    geography?.nameTowns(above, view, this.band.hotspots);
    this.painted = { ...view };
    this.#isStale = false;
    // Painting takes at most a quarter of the time, so that the map keeps up with the hand.
    this.#nextDraft = performance.now() + Math.max(REST_MS, 3 * (performance.now() - started));
  }

  #place() {
    if (!this.painted) return;
    const { left, top, width, height } = this.view.boxOf(this.painted);
    const box = { transform: `translate(${left}px, ${top}px)`, width: `${width}px`, height: `${height}px` };
    Object.assign(byId("ground").style, box);
    Object.assign(byId("marks").style, box);
    Object.assign(byId("surface").style, box, { opacity: this.opacity });
    byId("surface").hidden = this.streets.isShown;
    this.streets.follow();
    this.readout.update();
    showScale(byId("scale"), this.view, lonLat(this.view.x, this.view.y)[1]);
  }
}
