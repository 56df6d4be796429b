// Coasts and towns, as ground.py packed them, for when there is no street map.

import { clamp } from "./camera.js";
import { Layer } from "./layers.js";
import { FONT, INK, LAND } from "./words.js";

const WATER = "#d9e2ea";
const MOST_MAGNIFIED = 16; // beyond which a sheet's shores are visibly wrong
const PIXELS_A_TOWN = 28_000;
const FEWEST_TOWNS = 10;
const MARGIN = 12;

export class Ground {
  static async unpack({ sheets, towns, leastSpan }) {
    const rings = await Promise.all(sheets.map((sheet) => Layer.unpack({ ...sheet.rings, kind: "shores" })));
    const unpacked = sheets.map((sheet, index) => ({ ...sheet, rings: rings[index] }));
    return Object.assign(new Ground(), { sheets: unpacked, towns, leastSpan });
  }

  /** The finest sheet that holds the whole view, unless it is too rough for it. */
  #sheetFor(view) {
    const holdsView = ({ box: [left, top, right, bottom] }) => {
      const [x, y] = view.toScreen((left + right) / 2, (top + bottom) / 2);
      const isAcross = Math.abs(x - view.width / 2) + view.width / 2 < ((right - left) * view.scale) / 2;
      const isDown = Math.abs(y - view.height / 2) + view.height / 2 < ((bottom - top) * view.scale) / 2;
      return right - left === 1 || (isAcross && isDown);
    };
    const sheet = this.sheets.find(holdsView);
    const isFit = sheet && spanOf(view) >= Math.max(this.leastSpan, sheet.span / MOST_MAGNIFIED);
    return isFit ? sheet : null;
  }

  /** Water and land go `below` the surface, and shores `above` it. */
  paint(below, above, view) {
    const sheet = this.#sheetFor(view);
    if (sheet) {
      below.fillStyle = WATER;
      below.fillRect(0, 0, view.width, view.height);
      sheet.rings.fill(below, view, (ring) => sheet.depths[ring], [LAND, WATER, LAND]);
      sheet.rings.paint(above, view);
    }
  }

  /** The largest that have room. A name has no dot, which could hide a peak, and keeps clear of the pins. */
  nameTowns(context, view, peaks) {
    if (spanOf(view) < this.leastSpan) return;
    Object.assign(context, { font: `500 12px ${FONT}`, textAlign: "center", textBaseline: "middle" });
    Object.assign(context, { fillStyle: INK, strokeStyle: "#ffffffd0", lineWidth: 3, lineJoin: "round" });
    context.setLineDash([]);
    const named = [];
    const most = Math.max(FEWEST_TOWNS, (view.width * view.height) / PIXELS_A_TOWN);
    const pins = peaks.map(({ x, y }) => view.toScreen(x, y));
    for (const [name, x, y] of this.towns) {
      let [left, top] = view.toScreen(x, y);
      if (left !== clamp(left, MARGIN, view.width - MARGIN)) continue;
      if (top !== clamp(top, MARGIN, view.height - MARGIN)) continue;
      const half = context.measureText(name).width / 2;
      const ownPin = pins.find((at) => Math.hypot(at[0] - left, at[1] - top) < MARGIN / 2);
      if (ownPin) top = ownPin[1] + 13;
      if (pins.some((at) => Math.abs(at[0] - left) < half + 11 && Math.abs(at[1] - 15 - top) < 24)) continue;
      left = clamp(left, half + 2, view.width - half - 2);
      const touches = (other) =>
        name.endsWith(` ${other.name}`) || // as "City of London" does
        (Math.abs(other.left - left) < other.half + half + MARGIN &&
          Math.abs(other.top - top) < 2.5 * MARGIN);
      if (named.some(touches)) continue;
      context.strokeText(name, left, top);
      context.fillText(name, left, top);
      if (named.push({ name, left, top, half }) >= most) break;
    }
  }
}

function spanOf(view) {
  return Math.max(view.width, view.height) / view.scale;
}
