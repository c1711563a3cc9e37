// Long work in short slices, so that the page goes on answering; and none while nobody is looking.

const SLICE_MS = 10;
const REDRAW_MS = 90;
const WORK_PER_DRAWING = 10; // in time, at least: a slow device redraws less often

export class Pace {
  wanted = false;
  inView = true;
  queued = false;
  nextDrawing = 0;
  delay = 0;

  /**
   * @param {Element} watched
   * @param {() => void} step A small piece of the work.
   * @param {() => void} draw
   */
  constructor(watched, step, draw) {
    this.step = step;
    this.draw = draw;
    // A message to oneself comes back at once, where a timer would idle for 4 ms.
    this.channel = new MessageChannel();
    this.channel.port1.onmessage = () => this.slice();
    this.views = new IntersectionObserver((changes) => {
      this.inView = changes[changes.length - 1].isIntersecting;
      this.wake();
    });
    this.views.observe(watched);
    document.addEventListener("visibilitychange", this.wake);
  }

  get working() {
    return this.wanted && this.inView && !document.hidden;
  }

  /** @param {boolean} wanted */
  want(wanted) {
    this.wanted = wanted;
    this.wake();
  }

  /** End this slice, and wait before the next. @param {number} milliseconds */
  linger(milliseconds) {
    this.delay = milliseconds;
  }

  wake = () => {
    if (this.queued || !this.working) return;
    this.queued = true;
    if (this.delay) setTimeout(() => this.slice(), this.delay);
    else this.channel.port2.postMessage(null);
  };

  slice() {
    this.queued = false;
    this.delay = 0;
    const start = performance.now();
    while (this.working && !this.delay && performance.now() < start + SLICE_MS) this.step();
    if (start > this.nextDrawing) this.redraw();
    this.wake();
  }

  redraw() {
    const start = performance.now();
    this.draw();
    const pause = Math.max(REDRAW_MS, WORK_PER_DRAWING * (performance.now() - start));
    // A reader who asks for less motion gets a slide show.
    const calm = matchMedia("(prefers-reduced-motion: reduce)").matches;
    this.nextDrawing = start + (calm ? 10 * REDRAW_MS : 0) + pause;
  }

  close() {
    this.wanted = false;
    this.channel.port1.close();
    this.views.disconnect();
    document.removeEventListener("visibilitychange", this.wake);
  }
}
