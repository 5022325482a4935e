// Reads out the point of a plot that is nearest to the pointer.

// Returns a function that brings the readout up to date after the plots have changed.
export function followPointer() {
  const [tip, guide] = ["tip", "guide"].map((id) => document.getElementById(id));
  let pointer = null;

  function draw() {
    const plot = pointer && document.elementFromPoint(pointer.x, pointer.y)?.closest(".plot");
    const tips = plot ? JSON.parse(plot.dataset.tips) : [];
    tip.hidden = guide.hidden = !tips.length;
    if (tip.hidden) return;
    const box = plot.parentElement.querySelector(".x > line").getBoundingClientRect();
    const height = plot.clientHeight;
    const across = ([share]) => box.left + (box.width * share) / 100;
    const away = (each) => Math.abs(across(each) - pointer.x);
    const nearest = tips.reduce((best, each) => (away(each) < away(best) ? each : best));
    const x = across(nearest);
    const top = `${box.top - height}px`;
    tip.textContent = nearest[1];
    const left = x + tip.offsetWidth + 12 > box.right ? x - tip.offsetWidth - 10 : x + 10;
    Object.assign(guide.style, { left: `${x}px`, top, height: `${height}px` });
    Object.assign(tip.style, { left: `${Math.max(left, 0)}px`, top });
  }

  function moveTo(place) {
    pointer = place;
    draw();
  }

  for (const type of ["pointermove", "pointerdown"]) {
    addEventListener(type, (event) => moveTo({ x: event.clientX, y: event.clientY }));
  }
  addEventListener("scroll", () => moveTo(null));
  document.documentElement.addEventListener("mouseleave", () => moveTo(null));
  return draw;
}
