// Moving the camera by mouse, finger and keyboard. The map does this itself, since it must work with no library.

const TAP_PIXELS = 5;
const KEY_PIXELS = 40;
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ZOOM_KEYS = { "+": 1, "=": 1, "-": -1, _: -1 };

/** The middle of one or two fingers, and how far apart they are. */
function grip(fingers) {
  const [a, b = a] = fingers.values();
  return { at: [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2], spread: Math.hypot(a[0] - b[0], a[1] - b[1]) || 1 };
}

/** `reader` is told where the mouse hovers, what is tapped, and when the keyboard is used. */
export function followGestures(element, camera, reader) {
  const fingers = new Map();
  let travelled = 0;
  const place = (event) => {
    const box = element.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };
  const on = (type, listener) => element.addEventListener(type, listener, { passive: false });

  on("pointerdown", (event) => {
    if (event.button) return;
    travelled = fingers.size ? TAP_PIXELS : 0;
    fingers.set(event.pointerId, place(event));
    element.setPointerCapture(event.pointerId);
  });
  on("pointermove", (event) => {
    if (!fingers.has(event.pointerId)) return reader.hover(place(event));
    const before = grip(fingers);
    fingers.set(event.pointerId, place(event));
    const after = grip(fingers);
    travelled += Math.hypot(after.at[0] - before.at[0], after.at[1] - before.at[1]);
    if (event.pointerType === "mouse") reader.hover(after.at);
    camera.jump(...camera.drag(before.at, after.at, Math.log2(after.spread / before.spread)));
  });
  on("pointerup", (event) => {
    if (fingers.delete(event.pointerId) && travelled < TAP_PIXELS) reader.tap(place(event));
  });
  on("pointercancel", (event) => fingers.delete(event.pointerId));
  on("pointerleave", () => reader.hover(null));
  on("dblclick", (event) => camera.zoomBy(event.shiftKey ? -1 : 1, place(event)));
  on("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 40 : 1);
    // A pinch on a touchpad comes as a wheel with Ctrl.
    const steps = Math.max(-1, Math.min(1, -pixels / (event.ctrlKey ? 80 : 240)));
    camera.jump(...camera.drag(place(event), place(event), steps));
  });
  on("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const shift = ARROWS[event.key]?.map((way) => way * (event.shiftKey ? 4 : KEY_PIXELS));
    if (shift) camera.jump(...camera.drag([0, 0], shift));
    else if (ZOOM_KEYS[event.key]) camera.zoomBy(ZOOM_KEYS[event.key]);
    else if (event.key === "Home") camera.glide(...camera.whole());
    else return;
    event.preventDefault();
    reader.readCentre(true);
  });
  on("focus", () => reader.readCentre(element.matches(":focus-visible")));
  on("blur", () => reader.readCentre(false));
}
