// The map of a run's report, with its contours and points.

const REACH = 6; // how near, in pixels, the pointer must come to a contour
const MOST_LABELS = 80;

function distanceToSegment(x, y, ax, ay, bx, by) {
  const dx = bx - ax, dy = by - ay;
  const along = Math.max(0, Math.min(1, ((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy || 1)));
  return Math.hypot(x - ax - along * dx, y - ay - along * dy);
}

/** Gives a contour's distance from the pointer in pixels, which is zero inside it but not in its holes. */
function distanceToContour(contour, { px, py }, [toX, toY]) {
  const [left, right, bottom, top] = contour.bounds;
  if (px < toX(left) - REACH || px > toX(right) + REACH || py < toY(top) - REACH || py > toY(bottom) + REACH) return Infinity;
  let inside = false, nearest = Infinity;
  for (const ring of contour.rings) {
    let ax = toX(ring.at(-2)), ay = toY(ring.at(-1));
    for (let i = 0; i < ring.length; i += 2) {
      const bx = toX(ring[i]), by = toY(ring[i + 1]);
      if (ay > py !== by > py && px < ax + ((py - ay) / (by - ay)) * (bx - ax)) inside = !inside;
      nearest = Math.min(nearest, distanceToSegment(px, py, ax, ay, bx, by));
      [ax, ay] = [bx, by];
    }
  }
  return inside ? 0 : nearest;
}

function boundsOf(ring) {
  const bounds = [Infinity, -Infinity, Infinity, -Infinity];
  ring.forEach((value, i) => {
    const at = 2 * (i % 2);
    bounds[at] = Math.min(bounds[at], value);
    bounds[at + 1] = Math.max(bounds[at + 1], value);
  });
  return bounds;
}

class MapView {
  constructor(root, view) {
    Object.assign(this, { view, contours: view.contours ?? [], pointed: null, find: (name) => root.querySelector("." + name) });
    for (const contour of this.contours) contour.bounds = boundsOf(contour.rings[0]);
    for (const name of root.querySelectorAll(".stage")) name.textContent = view.stage;
    const redraw = () => this.plot.redraw();
    this.fields = view.layers.map((layer) => new Field(layer, redraw));
    this.builder = new RuleBuilder(root, redraw);
    this.plot = new Plot(this.find("plot"), this, { greedy: true });
    Object.assign(this.plot, { xLabel: view.xLabel, yLabel: view.yLabel }).setHome(...this.fields[0].ranges);

    this.find("layers").append(...view.layers.map((layer) => new Option(layer.stage)));
    this.find("points").append(...(view.points ?? []).map((points) => new Option(points.stage)));
    this.find("points").parentNode.hidden = !view.points?.length;
    this.find("builder").hidden = this.find("outlines").parentNode.hidden = !view.contours;
    if (!view.contours) this.find("points").selectedIndex = view.points?.length ?? 0;
    if (view.contoursLeftOut) this.find("left-out").textContent = `The ${view.contoursLeftOut} shortest contours are not shown.`;
    this.find("reset").addEventListener("click", () => this.plot.reset());
    this.find("controls").addEventListener("change", () => this.choose());
    this.choose();
  }

  choose() {
    this.field = this.fields[this.find("layers").selectedIndex];
    const lines = this.view.points?.[this.find("points").selectedIndex - 1]?.lines ?? [];
    this.lines = lines.map((line, i) => ({ ...line, colour: line.name ? LINE_COLOURS[i % LINE_COLOURS.length] : "#999999" }));
    this.find("legend").replaceChildren(...this.lines.map((line) =>
      element("span", {}, element("span", { style: `color: ${line.colour}` }, "● "), line.name || "no line")));
    this.plot.redraw();
  }

  contourAt(position) {
    if (!this.find("outlines").checked) return null;
    const projection = this.plot.projection();
    let best = null, least = REACH;
    for (const contour of this.contours) {
      const distance = distanceToContour(contour, position, projection);
      if (distance < least) [best, least] = [contour, distance];
    }
    return best;
  }

  point(position) {
    const { plot, view } = this;
    this.find("position").value = !position ? "" : [
      `${view.xLabel} ${digitsFor(position.x, (plot.x[1] - plot.x[0]) / plot.area.width)}`,
      `${view.yLabel} ${digitsFor(position.y, (plot.y[1] - plot.y[0]) / plot.area.height)}`,
      this.field.describe(position.x, position.y),
    ].filter(Boolean).join("  ·  ");
    const contour = position && this.contourAt(position);
    if (contour === this.pointed) return;
    this.pointed = contour;
    plot.canvas.style.cursor = contour ? "pointer" : "";
    plot.redraw();
    // The facts stay after the pointer leaves, so that they can be selected and copied.
    if (!contour) return;
    this.find("pointed").textContent = `Contour ${contour.id}`;
    this.find("contour").replaceChildren(...view.factNames.map((name, i) =>
      element("div", {}, element("dt", {}, name), element("dd", {}, String(Number(contour.facts[i].toPrecision(7)))))));
  }

  click(position) {
    this.point(position);
    if (this.pointed) this.builder.toggle(this.pointed.id);
  }

  draw(context) {
    const projection = this.plot.projection(), { x, y } = this.plot;
    this.field.draw(context, this.plot);
    const inView = this.contours.filter(({ bounds }) =>
      this.find("outlines").checked && bounds[1] >= x[0] && bounds[0] <= x[1] && bounds[3] >= y[0] && bounds[2] <= y[1]);
    for (const contour of inView) this.drawContour(context, contour, projection);
    for (const line of this.lines) this.drawPoints(context, line, projection);
    for (const contour of inView) {
      if (inView.length <= MOST_LABELS || contour === this.pointed || this.builder.lineOf(contour.id)) {
        this.drawLabel(context, contour, projection);
      }
    }
  }

  drawContour(context, contour, [toX, toY]) {
    const line = this.builder.lineOf(contour.id), width = contour === this.pointed ? 2.5 : line ? 1.8 : 1;
    const path = new Path2D();
    for (const ring of contour.rings) {
      for (let i = 0; i < ring.length; i += 2) path[i ? "lineTo" : "moveTo"](toX(ring[i]), toY(ring[i + 1]));
      path.closePath();
    }
    if (line) {
      context.fillStyle = line.colour + "55";
      context.fill(path, "evenodd");
    }
    Object.assign(context, { lineJoin: "round", strokeStyle: "#00000088", lineWidth: width + 1.4 }).stroke(path);
    Object.assign(context, { strokeStyle: line?.colour ?? "#ffffff", lineWidth: width }).stroke(path);
  }

  /** Sets the id above the outline, near the middle of the part in view. */
  drawLabel(context, contour, [toX, toY]) {
    const { x, y, area } = this.plot, ring = contour.rings[0];
    const middle = (Math.max(contour.bounds[0], x[0]) + Math.min(contour.bounds[1], x[1])) / 2;
    const cost = (i) => Math.abs(toX(ring[i]) - toX(middle)) + toY(ring[i + 1]) / 4;
    let at = -1;
    for (let i = 0; i < ring.length; i += 2) {
      const visible = ring[i] >= x[0] && ring[i] <= x[1] && ring[i + 1] >= y[0] && ring[i + 1] <= y[1];
      if (visible && (at < 0 || cost(i) < cost(at))) at = i;
    }
    if (at < 0) return;
    const line = this.builder.lineOf(contour.id), text = line ? `${contour.id}: ${line.name}` : String(contour.id);
    const width = context.measureText(text).width + 6;
    const left = Math.min(Math.max(toX(ring[at]) - width / 2, area.left), area.right - width);
    const top = Math.max(toY(ring[at + 1]) - 22, area.top);
    Object.assign(context, { fillStyle: "#ffffffdd" }).fillRect(left, top, width, 16);
    Object.assign(context, { fillStyle: "#000000" }).fillText(text, left + 3, top + 13);
  }

  drawPoints(context, line, [toX, toY]) {
    for (const [colour, radius] of [["#ffffff", 2.8], [line.colour, 2]]) {
      context.fillStyle = colour;
      line.x.forEach((x, i) => {
        context.beginPath();
        context.arc(toX(x), toY(line.y[i]), radius, 0, 2 * Math.PI);
        context.fill();
      });
    }
  }
}

for (const view of JSON.parse(document.getElementById("views")?.textContent ?? "[]")) {
  const root = document.getElementById("view").content.firstElementChild.cloneNode(true);
  document.getElementById("maps").append(root);
  new MapView(root, view);
}
