// Lines and points over the surface, as shapes.py packed them.

import { clamp } from "./camera.js";
import { classOf } from "./surface.js";
import { FIRST_LEVEL, NO_DATA, unpackCodes, unpackIntegers } from "./unpack.js";

const PENS = {
  hotspots: { colour: "#1d2628", width: 1.25, halo: 0.7 },
  contours: { colour: "#1d2628b0", width: 0.9 },
  high: { colour: "#1d2628", width: 2, halo: 0.9 },
  low: { colour: "#1d2628", width: 2, halo: 0.9, dash: [5, 4] },
  overlay: { colour: "#39424e", width: 1, halo: 0.45 },
  points: { colour: "#1d2628", width: 1, halo: 0.7 },
  barriers: { colour: "#3b2f2a", width: 1.5, halo: 0.6 },
  zones: { colour: "#7d8787", width: 0.6 },
  shores: { colour: "#46596a90", width: 0.7 },
  streets: { colour: "#b4baba", width: 1 },
};
/** The colours of a second overlay, and of those after it. */
const OVERLAY_COLOURS = ["#39424e", "#a3318f", "#b35a00", "#2b56c4"];
const EMPTY_ZONE = "#ffffff80";
const LEAST_EDGED_ZONE = 120; // square pixels, on average
const RUNS_A_STROKE = 500; // a browser takes much longer over one huge path

export class Layer {
  isShown = true;

  /** `order` counts the layers of its kind that come before it. */
  static async unpack(packed, order = 0) {
    const [x, y, ends, owners] = await Promise.all(
      [packed.x, packed.y, packed.ends, packed.owners].map(unpackIntegers),
    );
    const labels = packed.labels && (await unpackIntegers(packed.labels));
    const pen = { ...PENS[packed.kind] };
    if (packed.kind === "overlay") pen.colour = OVERLAY_COLOURS[order % OVERLAY_COLOURS.length];
    const layer = Object.assign(new Layer(), packed, { x, y, ends, owners, labels, pen });
    layer.boxes = new Int32Array(4 * ends.length);
    ends.forEach((end, run) => {
      const box = [Infinity, Infinity, -Infinity, -Infinity];
      for (let i = layer.#start(run); i < end; i++) {
        box[0] = Math.min(box[0], x[i]);
        box[1] = Math.min(box[1], y[i]);
        box[2] = Math.max(box[2], x[i]);
        box[3] = Math.max(box[3], y[i]);
      }
      layer.boxes.set(box, 4 * run);
    });
    return layer;
  }

  #start(run) {
    return run ? this.ends[run - 1] : 0;
  }

  /** The code of each shape's value in a band, if the shapes have values. */
  async codesIn(band) {
    return this.codes && unpackCodes(this.codes[band]);
  }

  labelOf(shape) {
    return this.labels ? this.names[this.labels[shape]] : "";
  }

  /** Calls `visit` with each run that may touch a box of the screen, and the way to the screen from its units. */
  #eachIn(view, [left, top, right, bottom], visit) {
    const { boxes, units } = this;
    const scale = view.scale / units;
    const [west, north] = view.toWorld(0, 0).map((place) => place * units);
    const [first, last] = [left, right].map((side) => (west + side / scale) / units);
    for (let turn = Math.floor(first) - 2; turn <= last + 1; turn++) {
      const place = { west: west - turn * units, north, scale };
      const [x0, x1] = [place.west + left / scale, place.west + right / scale];
      const [y0, y1] = [north + top / scale, north + bottom / scale];
      for (let run = 0, i = 0; i < boxes.length; run++, i += 4) {
        if (boxes[i] <= x1 && boxes[i + 2] >= x0 && boxes[i + 1] <= y1 && boxes[i + 3] >= y0)
          visit(run, place);
      }
    }
  }

  /** The runs in view, by the group that `groupOf` gives their shapes: paths of lines, and points. */
  #traced(view, groupOf, isFilled = false) {
    const { x, y, ends, units } = this;
    const cuts = this.kind === "shores" ? units / 2 : units;
    const groups = [];
    this.#eachIn(view, [-10, -10, view.width + 10, view.height + 10], (run, { west, north, scale }) => {
      const key = groupOf(this.owners[run]);
      groups[key] ??= { paths: [], points: [], runs: 0 };
      const [group, start] = [groups[key], this.#start(run)];
      if (ends[run] - start === 1)
        return group.points.push((x[start] - west) * scale, (y[start] - north) * scale);
      // A polygon's holes must be in the same path as its outline.
      if (!group.paths.length || (group.runs >= RUNS_A_STROKE && group.owner !== this.owners[run])) {
        group.paths.push(new Path2D());
        group.runs = 0;
      }
      group.runs++;
      group.owner = this.owners[run];
      const path = group.paths.at(-1);
      for (let i = start; i < ends[run]; i++) {
        // A polygon that was cut at 180° has no real edge there; nor has Antarctica at 0°.
        const isLifted = i === start || (!isFilled && x[i] === x[i - 1] && x[i] % cuts === 0);
        path[isLifted ? "moveTo" : "lineTo"]((x[i] - west) * scale, (y[i] - north) * scale);
      }
    });
    return groups;
  }

  paint(context, view) {
    for (const group of this.#traced(view, () => 0)) {
      const crowding = group.points.length / (view.width * view.height);
      drawWithPen(context, group, this.pen, clamp(0.1 / Math.sqrt(crowding), 0.8, 3));
    }
  }

  /** Fills the polygons of each group with its colour, in order. Returns how many rings are in view. */
  fill(context, view, groupOf, colours) {
    let count = 0;
    const counted = (shape) => {
      count++;
      return groupOf(shape);
    };
    this.#traced(view, counted, true).forEach(({ paths }, group) => {
      context.fillStyle = colours[group];
      for (const path of paths) context.fill(path, "evenodd");
    });
    return count;
  }

  /** Each in the colour of its class. An empty one shows by its edge, and one with no value is hatched. */
  paintZones(context, view, codes, levels, classes) {
    const colours = [EMPTY_ZONE, hatching(context), ...classes.entries.map(({ colour }) => colour)];
    const groupOf = (shape) =>
      codes[shape] < FIRST_LEVEL
        ? Number(codes[shape] === NO_DATA)
        : 2 + classOf(classes.breaks, levels[codes[shape]]);
    const count = this.fill(context, view, groupOf, colours);
    if (count < (view.width * view.height) / LEAST_EDGED_ZONE) this.paint(context, view);
  }

  /** The zone that holds a pixel, or -1: the one whose rings a line from there crosses an odd number of times. */
  #zoneAt(view, [left, top]) {
    const holding = new Set();
    this.#eachIn(view, [left, top, left, top], (run, { west, north, scale }) => {
      const [px, py] = [west + left / scale, north + top / scale];
      const { x, y } = this;
      let isInside = false;
      for (let i = this.#start(run) + 1; i < this.ends[run]; i++) {
        if (y[i] > py === y[i - 1] > py) continue;
        if (px < x[i] + ((py - y[i]) * (x[i - 1] - x[i])) / (y[i - 1] - y[i])) isInside = !isInside;
      }
      if (isInside && !holding.delete(this.owners[run])) holding.add(this.owners[run]);
    });
    return [...holding].at(-1) ?? -1;
  }

  /** In the colours of their classes, the highest on top and widest. */
  paintValues(context, view, codes, levels, classes) {
    const groups = this.#traced(view, (shape) =>
      codes[shape] < FIRST_LEVEL ? 0 : 1 + classOf(classes.breaks, levels[codes[shape]]),
    );
    const widest = clamp(9 / view.metresPerPixel ** 0.6, 2.2, 10);
    const widthOf = (key) => widest * (0.45 + (0.55 * key) / classes.entries.length);
    groups.forEach((group, key) => {
      // A dark rim, so that the palest class shows on pale land.
      drawWithPen(
        context,
        group,
        key ? { colour: "#8f9a9a", width: widthOf(key) + 1 } : this.pen,
        widest / 2 + 0.5,
      );
    });
    groups.forEach((group, key) => {
      if (key)
        drawWithPen(
          context,
          group,
          { colour: classes.entries[key - 1].colour, width: widthOf(key) },
          widest / 2,
        );
    });
  }

  /** The shape that is nearest to a pixel, within `reach` pixels; or -1. */
  shapeAt(view, [left, top], reach) {
    if (this.kind === "zones") return this.#zoneAt(view, [left, top]);
    let [nearest, least] = [-1, reach];
    this.#eachIn(
      view,
      [left - reach, top - reach, left + reach, top + reach],
      (run, { west, north, scale }) => {
        const from = (i) => [(this.x[i] - west) * scale - left, (this.y[i] - north) * scale - top];
        for (let i = this.#start(run); i < this.ends[run]; i++) {
          const [[ax, ay], [bx, by]] = [from(i), from(Math.min(i + 1, this.ends[run] - 1))];
          const [dx, dy] = [bx - ax, by - ay];
          const along = clamp(-(ax * dx + ay * dy) / (dx * dx + dy * dy || 1), 0, 1);
          const distance = Math.hypot(ax + along * dx, ay + along * dy);
          if (distance < least) [nearest, least] = [this.owners[run], distance];
        }
      },
    );
    return nearest;
  }

  /** A sample of its line or its point, for the legend. */
  paintSample(canvas) {
    const context = Object.assign(canvas, { width: 78, height: 42 }).getContext("2d");
    const isPoints = this.x.length === this.ends.length;
    const sample = { paths: isPoints ? [] : [new Path2D("M2 7H24")], points: isPoints ? [13, 7] : [] };
    context.scale(3, 3);
    drawWithPen(context, sample, this.pen, 3);
  }
}

function hatching(context) {
  const tile = new OffscreenCanvas(7, 7).getContext("2d");
  tile.strokeStyle = "#a9afb0";
  tile.stroke(new Path2D("M0 7L7 0"));
  return context.createPattern(tile.canvas, "repeat");
}

function drawWithPen(context, { paths, points }, pen, radius) {
  const pass = (colour, extra, dash) => {
    const lineCap = dash ? "butt" : "round";
    Object.assign(context, { strokeStyle: colour, fillStyle: colour, lineCap, lineJoin: "round" });
    context.lineWidth = pen.width + 2 * extra;
    context.setLineDash(dash ?? []);
    for (const path of paths) context.stroke(path);
    for (let i = 0; i < points.length; i += 2) {
      context.beginPath();
      context.arc(points[i], points[i + 1], radius + extra, 0, 2 * Math.PI);
      context.fill();
    }
  };
  if (pen.halo) pass(`rgb(255 255 255 / ${pen.halo})`, 0.8);
  pass(pen.colour, 0, pen.dash);
}
