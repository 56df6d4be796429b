// A band's pixels: the value at any place, and the picture of a view.

import { clamp } from "./camera.js";
import { EMPTY, FIRST_LEVEL, NO_DATA, OUTSIDE } from "./unpack.js";

const HATCH = [169, 175, 176];
const BOUNDARY = [70, 80, 82];
const HATCH_PIXELS = 7;
const SUBPIXELS = 3;

/** The class of a value, from 0. One on a limit belongs to the class above. */
export function classOf(breaks, value) {
  let low = 0;
  let high = breaks.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (value >= breaks[middle]) low = middle + 1;
    else high = middle;
  }
  return low;
}

export class Surface {
  /** After `at`, the value there, if it has one. */
  value = 0;

  /** `levels` has the value of each code. `areAmounts` says that high values matter most. */
  constructor(frame, codes, levels, areAmounts) {
    Object.assign(this, { frame, codes, levels, areAmounts });
  }

  /** Below 1 where a ratio or a mean rests on few points. */
  opacityAt(x, y) {
    if (!this.fading) return 1;
    const { left, top, pixel, width, height } = this.frame;
    const column = Math.min(Math.floor((x - left - Math.floor(x - left)) / pixel), width - 1);
    const row = clamp(Math.floor((y - top) / pixel), 0, height - 1);
    return 1 - this.fading[row * width + column] / this.fadingSteps;
  }

  /** Half as fine, with the highest code of each four. */
  #halved() {
    const { width, height, pixel } = this.frame;
    const frame = { ...this.frame, width: (width + 1) >> 1, height: (height + 1) >> 1, pixel: 2 * pixel };
    const codes = new Uint16Array(frame.width * frame.height);
    for (let row = 0; row < height; row++) {
      for (let column = 0; column < width; column++) {
        const half = (row >> 1) * frame.width + (column >> 1);
        codes[half] = Math.max(codes[half], this.codes[row * width + column]);
      }
    }
    return new Surface(frame, codes, this.levels, this.areAmounts);
  }

  /** A copy on which no peak falls between the screen's pixels, at `scale` of them around the world. */
  seenAt(scale) {
    if (!this.areAmounts || this.frame.pixel * scale >= 0.5) return this;
    this.half ??= this.#halved();
    return this.half.seenAt(scale);
  }

  /** OUTSIDE, NO_DATA, EMPTY, or FIRST_LEVEL where there is a value, from the four pixels around. */
  at(x, y, keepsSpikes = false) {
    const { frame, codes, levels } = this;
    const east = x - frame.left;
    const u = (east - Math.floor(east)) / frame.pixel - 0.5;
    const v = (y - frame.top) / frame.pixel - 0.5;
    if (u >= frame.width - 0.5 || v < -0.5 || v >= frame.height - 0.5) return OUTSIDE;
    const left = Math.floor(u);
    const top = Math.floor(v);
    const above = Math.max(top, 0) * frame.width;
    const below = Math.min(top + 1, frame.height - 1) * frame.width;
    const first = Math.max(left, 0);
    const second = Math.min(left + 1, frame.width - 1);
    const a = codes[above + first];
    const b = codes[above + second];
    const c = codes[below + first];
    const d = codes[below + second];
    const highest = Math.max(a, b, c, d);
    if (highest < FIRST_LEVEL && a === b && a === c && a === d) return a;

    const across = u - left;
    const down = v - top;
    const wa = (1 - across) * (1 - down);
    const wb = across * (1 - down);
    const wc = (1 - across) * down;
    const wd = across * down;
    // What the pixels that have at least this code weigh.
    const from = (code) =>
      (a >= code ? wa : 0) + (b >= code ? wb : 0) + (c >= code ? wc : 0) + (d >= code ? wd : 0);
    const covered = from(FIRST_LEVEL);
    const sum = wa * levels[a] + wb * levels[b] + wc * levels[c] + wd * levels[d];
    if (keepsSpikes && sum >= 0 && levels[highest] > 3 * sum) this.value = levels[highest];
    else if (covered >= 0.5) this.value = sum / covered;
    else return from(EMPTY) >= 0.5 ? EMPTY : from(NO_DATA) >= 0.5 ? NO_DATA : OUTSIDE;
    return FIRST_LEVEL;
  }
}

function channels(colour) {
  return [1, 3, 5].map((start) => Number.parseInt(colour.slice(start, start + 2), 16));
}

function rgba(red, green, blue, alpha) {
  return (red | (green << 8) | (blue << 16) | (alpha << 24)) >>> 0;
}

/** Fills the canvas with a view of the surface. Where classes meet there is a fine, smooth line. */
export function paintSurface(context, view, whole, classes, hasBoundary) {
  const { width, height } = context.canvas;
  const ratio = width / view.width;
  const surface = whole.seenAt(view.scale * ratio);
  const keepsSpikes = surface.areAmounts && surface.frame.pixel * view.scale * ratio < 0.75;
  const [west, north] = view.toWorld(0, 0);
  const [stepX, stepY] = [view.width / width / view.scale, view.height / height / view.scale];
  const { breaks } = classes;
  const kindAt = (left, top) => {
    const code = surface.at(west + left * stepX, north + top * stepY, keepsSpikes);
    return code < FIRST_LEVEL ? code : code + classOf(breaks, surface.value);
  };
  const kinds = new Uint16Array(width * height);
  for (let row = 0; row < height; row++) {
    for (let column = 0; column < width; column++)
      kinds[row * width + column] = kindAt(column + 0.5, row + 0.5);
  }

  const colours = [null, null, null, ...classes.entries.map((entry) => channels(entry.colour))];
  const flat = Uint32Array.from(colours, (colour) => (colour ? rgba(...colour, 255) : 0));
  const isRamp = classes.ticks.length > 0;
  const meeting = (column, row) => {
    let [red, green, blue, filled, inside, lowest, highest, atHighest] = [0, 0, 0, 0, 0, Infinity, -1, 0];
    for (let i = 0; i < SUBPIXELS ** 2; i++) {
      const [across, down] = [i % SUBPIXELS, Math.floor(i / SUBPIXELS)];
      const kind = kindAt(column + 0.5 + (across - 1) * 0.45, row + 0.5 + (down - 1) * 0.45);
      if (kind > highest) [highest, atHighest] = [kind, 0];
      lowest = Math.min(lowest, kind);
      atHighest += kind === highest;
      inside += kind >= EMPTY;
      const colour = colours[kind];
      if (colour)
        [red, green, blue, filled] = [red + colour[0], green + colour[1], blue + colour[2], filled + 1];
    }
    const sharpness = (count) => (4 * count * (SUBPIXELS ** 2 - count)) / SUBPIXELS ** 4;
    if (hasBoundary && !classes.no_data && sharpness(inside) > 0.3)
      return rgba(...BOUNDARY, 255 * sharpness(inside));
    if (!filled) return 0;
    const line = isRamp || lowest === highest ? 0 : sharpness(atHighest);
    const shade = (1 - 0.16 * line) / filled;
    return rgba(red * shade, green * shade, blue * shade, 255 * Math.max(filled / SUBPIXELS ** 2, line));
  };

  const image = context.createImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  const [hatch, period] = [classes.no_data ? rgba(...HATCH, 200) : 0, Math.round(HATCH_PIXELS * ratio)];
  // Along a ramp every pixel has another colour, and only its rim is an edge.
  const most = isRamp ? FIRST_LEVEL : Infinity;
  const differs = (i, kind) =>
    i >= 0 && i < kinds.length && kinds[i] !== kind && Math.min(kinds[i], kind) < most;
  for (let row = 0, i = 0; row < height; row++) {
    for (let column = 0; column < width; column++, i++) {
      const kind = kinds[i];
      const isEdge =
        differs(i - 1, kind) || differs(i + 1, kind) || differs(i - width, kind) || differs(i + width, kind);
      pixels[i] = isEdge ? meeting(column, row) : flat[kind];
      if (surface.fading && pixels[i]) {
        const opacity = surface.opacityAt(west + (column + 0.5) * stepX, north + (row + 0.5) * stepY);
        image.data[4 * i + 3] *= opacity;
      }
      if (kind === NO_DATA && !pixels[i] && (row + column) % period < ratio) pixels[i] = hatch;
    }
  }
  context.putImageData(image, 0, 0);
}
