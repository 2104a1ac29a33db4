// Lays a page out for printing, and back again.
//
// A plot is drawn at a fixed width and in fixed colours, and a browser prints without waiting for
// it to be redrawn. So just before printing, the class `paper` gives the page the width and the
// colours that it will have in print, every fold is opened, and the plots are drawn again at once.

const listeners = [];
let unfolded = [];

function layOut(forPaper) {
  const { classList } = document.documentElement;
  if (classList.contains("paper") === forPaper) return;
  classList.toggle("paper", forPaper);
  if (forPaper) unfolded = [...document.querySelectorAll("details:not([open])")];
  for (const fold of unfolded) fold.open = forPaper;
  for (const listener of listeners) listener(forPaper);
}

/** Calls `listener(forPaper)` when the page is laid out for paper, and when it is back on screen. */
export const onPrinting = (listener) => listeners.push(listener);

addEventListener("beforeprint", () => layOut(true));
addEventListener("afterprint", () => layOut(false));
