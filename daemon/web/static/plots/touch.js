// Zooming by touch. Plotly's own would take every drag, and the page could no longer be scrolled.
//
// One finger drags sideways across the stretch to show, and two fingers pinch or move the x axis.
// A drag up or down is left to the browser.

import { element } from "../dom.js";

/** A finger that moves less than this taps. */
const TAP_PIXELS = 12;

export const byTouch = () => matchMedia("(pointer: coarse)").matches;

/** The x axis at `x` pixels from the plot's left edge, or else the first. A polar plot has none. */
function axisAt(canvas, x) {
  const axes = Object.entries(canvas._fullLayout ?? {})
    .filter(([name]) => /^xaxis\d*$/.test(name))
    .map(([, axis]) => axis);
  return axes.find(({ _offset, _length }) => x >= _offset && x <= _offset + _length) ?? axes[0];
}

/**
 * Calls `zoom(axis, range)` with the name of an x axis and its new range.
 * Returns an object whose `moved` says that the latest touch was no tap, and `active` that it goes on.
 */
export function followFingers(canvas, zoom) {
  const state = { active: false, moved: false };
  /** Where each finger came down and where it is now, as shares of the axis's length. */
  const fingers = new Map();
  const marker = element("div.stretch");
  let axis, range, pinched;

  const pixel = ({ clientX }) => clientX - canvas.getBoundingClientRect().left;
  const share = (event) => (pixel(event) - axis._offset) / axis._length;
  const dragged = ({ from, to }) => [from, to].map((x) => Math.min(Math.max(x, 0), 1)).sort((a, b) => a - b);
  const far = ({ from, to }) => Math.abs(to - from) * axis._length > TAP_PIXELS;
  const show = (shares) =>
    zoom(axis._name, shares.map((x) => axis.l2r(range[0] + x * (range[1] - range[0]))));

  /** Keeps each finger on the place that it came down on. */
  function pinch([one, other]) {
    const scale = (other.from - one.from) / (other.to - one.to);
    if (scale > 0 && scale < Infinity) show([0, 1].map((x) => one.from + (x - one.to) * scale));
  }

  function mark([left, right]) {
    marker.style.left = `${axis._offset + left * axis._length}px`;
    marker.style.width = `${(right - left) * axis._length}px`;
    canvas.append(marker);
  }

  canvas.addEventListener("pointerdown", (event) => {
    state.moved &&= state.active;
    if (event.pointerType !== "touch" || !byTouch()) return;
    if (!fingers.size) axis = axisAt(canvas, pixel(event));
    if (!axis) return;
    if (!fingers.size) [range, pinched] = [axis.range.map((end) => axis.r2l(end)), false];
    fingers.set(event.pointerId, { from: share(event), to: share(event) });
    pinched ||= fingers.size > 1;
    state.active = true;
  });

  canvas.addEventListener("pointermove", (event) => {
    const finger = fingers.get(event.pointerId);
    if (!finger) return;
    finger.to = share(event);
    state.moved ||= far(finger);
    if (!state.moved) return;
    canvas.setPointerCapture(event.pointerId); // A redrawing may remove what the finger is on.
    if (fingers.size > 1) pinch([...fingers.values()]);
    if (pinched) marker.remove();
    else mark(dragged(finger));
  });

  for (const type of ["pointerup", "pointercancel"]) {
    canvas.addEventListener(type, (event) => {
      const finger = fingers.get(event.pointerId);
      if (!fingers.delete(event.pointerId)) return;
      marker.remove();
      state.active = fingers.size > 0;
      const [from, to] = dragged(finger);
      if (type === "pointerup" && !pinched && far({ from, to })) show([from, to]);
    });
  }
  return state;
}
