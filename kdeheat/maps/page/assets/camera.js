// Places are in Web Mercator, where the world is a square: x runs east and y south, from 0 to 1.

export const WORLD_PIXELS = 512; // at zoom 0
export const MIN_ZOOM = -2;
export const MAX_ZOOM = 21;
const EQUATOR_M = 40075016.686;
const GLIDE_MS = 450;

export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

export function lonLat(x, y) {
  return [360 * (x - Math.floor(x) - 0.5), (Math.atan(Math.sinh(2 * Math.PI * (0.5 - y))) * 180) / Math.PI];
}

/** What a window of `width` by `height` CSS pixels shows, around x and y. */
export class View {
  constructor(x, y, zoom, width, height) {
    Object.assign(this, { x, y, zoom, width, height, scale: WORLD_PIXELS * 2 ** zoom });
  }

  toWorld(left, top) {
    return [this.x + (left - this.width / 2) / this.scale, this.y + (top - this.height / 2) / this.scale];
  }

  /** In the copy of the world that is nearest. */
  toScreen(x, y) {
    const east = x - this.x - Math.round(x - this.x);
    return [east * this.scale + this.width / 2, (y - this.y) * this.scale + this.height / 2];
  }

  /** Where the picture of another view lies in this one. */
  boxOf(other) {
    const [width, height] = [other.width, other.height].map((side) => (side * this.scale) / other.scale);
    const [left, top] = this.toScreen(other.x, other.y);
    return { left: left - width / 2, top: top - height / 2, width, height };
  }

  get metresPerPixel() {
    return EQUATOR_M / Math.cosh(2 * Math.PI * (0.5 - this.y)) / this.scale;
  }
}

/** The view of an element, and the ways to move it. */
export class Camera {
  covered = 0;
  isMoved = false;
  #gliding = 0;

  constructor(element, extent, onMove) {
    Object.assign(this, { element, extent, onMove });
  }

  #show(x, y, zoom) {
    const { clientWidth: width, clientHeight: height } = this.element;
    this.view = new View(x, clamp(y, 0, 1), clamp(zoom, MIN_ZOOM, MAX_ZOOM), width || 1, height || 1);
    this.onMove();
  }

  /** The centre and zoom that show the whole extent, clear of the `covered` pixels at the bottom. */
  whole() {
    const { covered } = this;
    const [left, top, right, bottom] = this.extent;
    const { clientWidth: width, clientHeight: height } = this.element;
    const scale = 0.92 * Math.min(width / (right - left), Math.max(height - covered, 1) / (bottom - top));
    const zoom = clamp(Math.log2(scale / WORLD_PIXELS), MIN_ZOOM, MAX_ZOOM - 2);
    const world = WORLD_PIXELS * 2 ** zoom;
    const edge = covered ? 0 : Math.min(0.5, height / 2 / world); // so as not to look beyond the poles
    return [(left + right) / 2, clamp((top + bottom + covered / world) / 2, edge, 1 - edge), zoom];
  }

  /** After the element has changed its size. */
  refit() {
    this.#show(...(this.isMoved ? [this.view.x, this.view.y, this.view.zoom] : this.whole()));
  }

  jump(x, y, zoom) {
    cancelAnimationFrame(this.#gliding);
    this.isMoved = true;
    this.#show(x, y, zoom);
  }

  /** Zooms by `steps`, and brings what is at the pixel `from` to the pixel `to`. */
  drag(from, to, steps = 0) {
    const { width, height, zoom } = this.view;
    const [x, y] = this.view.toWorld(...from);
    const moved = new View(x, y, clamp(zoom + steps, MIN_ZOOM, MAX_ZOOM), width, height);
    return [...moved.toWorld(width - to[0], height - to[1]), moved.zoom];
  }

  glide(x, y, zoom, milliseconds = GLIDE_MS) {
    if (matchMedia("(prefers-reduced-motion)").matches) return this.jump(x, y, zoom);
    const [from, start] = [this.view, performance.now()];
    const east = x - from.x - Math.round(x - from.x);
    const steps = clamp(zoom, MIN_ZOOM, MAX_ZOOM) - from.zoom;
    const step = () => {
      const time = 1 - (1 - Math.min(1, (performance.now() - start) / milliseconds)) ** 3;
      // In step with the size of a pixel, so that places move straight across the screen.
      const way = Math.abs(steps) < 1e-6 ? time : (1 - 2 ** (-steps * time)) / (1 - 2 ** -steps);
      this.jump(from.x + east * way, from.y + (y - from.y) * way, from.zoom + steps * time);
      if (time < 1) this.#gliding = requestAnimationFrame(step);
    };
    step();
  }

  zoomBy(steps, at = [this.view.width / 2, this.view.height / 2]) {
    this.glide(...this.drag(at, at, steps), GLIDE_MS / 2);
  }
}
