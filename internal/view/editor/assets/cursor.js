// @ts-check
// A pointer that the keys move, so that each tool works without a mouse.

const CURSOR_STEP = 10; // pixels, or one with Shift

class KeyCursor {
  /** @type {Mark | null} In the data, so that it stays there through a zoom. */ at = null;
  /** @type {Mark | null} The first corner of a box. */ corner = null;

  /** @param {Board} board */
  constructor(board) {
    this.board = board;
  }

  /** @type {(mark: Mark) => Place} */
  placeOf({ x, y }) {
    const [toX, toY] = this.board.plot.projection();
    return { x, y, px: toX(x), py: toY(y), inside: true };
  }

  /**
   * Reports whether the key was one of its own.
   * @param {KeyboardEvent} event
   */
  key(event) {
    const { board } = this, steps = VIEW_KEYS[event.key];
    if (steps && !event.ctrlKey && !event.metaKey && !event.altKey) {
      this.move(steps, event.shiftKey ? 1 : CURSOR_STEP);
    } else if (event.key === " ") {
      this.span(event);
    } else if (event.key === "Enter" && this.at) {
      if (this.corner) this.span(event);
      else if (!event.repeat) board.click(this.placeOf(this.at), event);
    } else {
      return false;
    }
    board.redraw();
    return true;
  }

  /** Where it is, or else the mouse's last place, or else the middle of the view. */
  get start() {
    const { plot: { x, y }, slice } = this.board, at = this.at ?? slice.place;
    const inView = at && at.x >= x[0] && at.x <= x[1] && at.y >= y[0] && at.y <= y[1];
    return inView ? at : { x: (x[0] + x[1]) / 2, y: (y[0] + y[1]) / 2 };
  }

  /**
   * Steps, or zooms about the cursor. The view follows it over an edge.
   * @type {(steps: [number, number, number], pixels: number) => void}
   */
  move([right, up, zoom], pixels) {
    const { plot } = this.board, from = this.start;
    /** @type {(axis: "x" | "y", steps: number) => [number, Span]} */
    const along = (axis, steps) => {
      const [first, last] = plot.home[axis];
      const to = Math.min(Math.max(from[axis] + steps * pixels * plot.pixel[axis], first), last);
      const [low, high] = movedSpan(plot[axis], (end) => to + (end - to) * zoom);
      return [to, movedSpan([low, high], (end) => end + Math.min(0, to - low) + Math.max(0, to - high))];
    };
    const [x, across] = along("x", right), [y, upwards] = along("y", up);
    plot.show(across, upwards);
    this.at = { x, y };
    this.board.point(this.placeOf(this.at));
  }

  /**
   * Begins a box, or ends it.
   * @param {KeyboardEvent} event
   */
  span(event) {
    const { corner } = this;
    this.at = this.start;
    this.corner = corner ? null : this.at;
    if (corner) void this.board.box(this.placeOf(corner), this.placeOf(this.at), event);
  }

  hide() {
    this.at = this.corner = null;
    this.board.plot.redraw();
  }

  /** @param {CanvasRenderingContext2D} context */
  draw(context) {
    if (!this.at) return;
    const { px, py } = this.placeOf(this.at), from = this.placeOf(this.corner ?? this.at), arm = 12;
    Object.assign(context, { fillStyle: "#8ab8e866" }).fillRect(from.px, from.py, px - from.px, py - from.py);
    for (const [fillStyle, half] of /** @type {const} */ ([["#ffffff", 1.5], ["#000000", 0.5]])) {
      context.fillStyle = fillStyle;
      context.fillRect(px - arm, py - half, 2 * arm, 2 * half);
      context.fillRect(px - half, py - arm, 2 * half, 2 * arm);
    }
  }
}
