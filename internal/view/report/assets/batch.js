// The page of a batch: a chart for each parameter, and a table that shows one page of items at a time.

const batch = JSON.parse(document.getElementById("batch").textContent);
const everyItem = batch.names.map((_, item) => item);
const STATE_COLOURS = { ok: "#0072b2", warnings: "#e69f00", untrusted: "#e0201b", unmet: "#e0201b", failed: "#e0201b" };
const ROWS_A_PAGE = 100;

const numberIn = (text) => (text?.trim() ? Number(text) : NaN);
const headingOf = (param) => (param.unit ? `${param.name} (${param.unit})` : param.name);

const isOpen = (cell) => cell?.[2] === "undetermined";
const isUntrusted = (item) => batch.verdicts[item][1] === "failed";

function cellText(cell) {
  if (!cell) return "";
  const [value, stderr, status, allowed] = cell;
  if (status === "undetermined") return allowed ? `undetermined: ${allowed}` : "undetermined";
  return (stderr ? `${value} ± ${stderr}` : value) + (["fitted", "derived"].includes(status) ? "" : ` (${status})`);
}

/** Gives a range that holds the values, with a margin. */
function rangeAround(values) {
  const low = values.reduce((a, b) => Math.min(a, b), Infinity), high = values.reduce((a, b) => Math.max(a, b), -Infinity);
  if (!(low <= high)) return [0, 1];
  const margin = (high - low || Math.abs(low) || 1) / 20;
  return [low - margin, high + margin];
}

function drawMark(context, px, py, radius, { item, error, open }) {
  if (open || isUntrusted(item)) {
    Object.assign(context, { font: "bold 15px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
    return context.fillText(open ? "?" : "✕", px, py);
  }
  context.beginPath();
  context.arc(px, py, radius, 0, 2 * Math.PI);
  context[error ? "fill" : "stroke"]();
}

class Chart {
  constructor(param) {
    Object.assign(this, { param, pointed: null, caption: element("small") });
    const canvas = element("canvas", { className: "plot", tabIndex: 0, ariaLabel: headingOf(param) });
    this.figure = element("figure", {}, element("figcaption", {}, element("b", {}, headingOf(param)), " ", this.caption), canvas);
    this.plot = new Plot(canvas, this);
  }

  /** Plots against a var, or against the items' numbers. */
  against(variable) {
    this.points = everyItem.filter((item) => this.param.cells[item]).map((item) => ({
      item, x: variable ? numberIn(variable.texts[item]) : item + 1,
      y: numberIn(this.param.cells[item][0]), error: numberIn(this.param.cells[item][1]) || 0,
      open: isOpen(this.param.cells[item]),
    })).filter((point) => Number.isFinite(point.x));
    const known = this.points.filter((point) => !point.open);
    // One huge error bar must not flatten all the points.
    const errors = known.map((point) => point.error).sort((a, b) => a - b), longest = 3 * errors[errors.length >> 1];
    const ends = known.flatMap(({ y, error }) => [y - Math.min(error, longest), y + Math.min(error, longest)]);
    const [low, high] = rangeAround(ends), room = known.length < this.points.length ? (high - low) / 7 : 0;
    // A value that is not known has no height, so its mark stands in a row above the others.
    for (const point of this.points.filter(({ open }) => open)) Object.assign(point, { y: high + room / 2, error: 0 });
    Object.assign(this.plot, { xLabel: variable?.name ?? "", xNames: variable ? null : batch.names });
    const across = variable ? this.points.map((point) => point.x) : [0.7, everyItem.length + 0.3];
    this.plot.setHome(rangeAround(across), [low, high + room]);
  }

  draw(context) {
    const [toX, toY] = this.plot.projection(), { x: [first, last], area } = this.plot;
    const inView = this.points.filter(({ x }) => x >= first && x <= last), crowded = inView.length > 500, radius = crowded ? 1.3 : 3;
    // Items in trouble are drawn last, so that a crowd does not hide them.
    for (const [state, colour] of Object.entries(STATE_COLOURS)) {
      context.fillStyle = context.strokeStyle = colour;
      for (const point of inView.filter(({ item }) => batch.states[item] === state)) {
        const { x, y, error } = point;
        const top = Math.max(toY(y + error), area.top), bottom = Math.min(toY(y - error), area.bottom);
        context.globalAlpha = crowded ? 0.35 : 1;
        context.fillRect(toX(x) - 0.5, top, 1, Math.max(0, bottom - top));
        context.globalAlpha = 1;
        drawMark(context, toX(x), toY(y), radius, point);
      }
    }
    if (this.pointed) {
      Object.assign(context, { strokeStyle: "#000000" }).strokeRect(toX(this.pointed.x) - 6, toY(this.pointed.y) - 6, 12, 12);
    }
  }

  point(position) {
    const [toX, toY] = this.plot.projection();
    let best = null, least = 10;
    for (const point of position ? this.points : []) {
      const distance = Math.hypot(toX(point.x) - position.px, toY(point.y) - position.py);
      if (distance < least) [best, least] = [point, distance];
    }
    if (best === this.pointed) return;
    this.pointed = best;
    const verdict = best && isUntrusted(best.item) ? ", not trusted" : "";
    this.caption.textContent = best ? `${cellText(this.param.cells[best.item])} in ${batch.names[best.item]}${verdict}` : "";
    this.plot.canvas.style.cursor = best ? "pointer" : "";
    this.plot.redraw();
  }

  click(position) {
    this.point(position);
    if (this.pointed && batch.links[this.pointed.item]) location.href = batch.links[this.pointed.item];
  }
}

/** Tells a value that is held the same, or is not known, in all the items. A chart would show a flat row. */
function isConstant(param) {
  const cells = param.cells.filter((cell) => cell && !isOpen(cell));
  return cells.every(([value, stderr]) => !stderr && value === cells[0][0]);
}

function showCharts() {
  const charts = batch.params.filter((param) => !isConstant(param)).map((param) => new Chart(param));
  const numeric = batch.vars.filter((variable) => variable.texts.every((text) => Number.isFinite(numberIn(text))));
  const against = document.getElementById("against");
  const choose = () => charts.forEach((chart) => chart.against(numeric[against.selectedIndex - 1]));
  against.append(...numeric.map((variable) => new Option(variable.name)));
  against.addEventListener("change", choose);
  document.querySelector(".charts").append(...charts.map((chart) => chart.figure));
  document.getElementById("plots").hidden = charts.length === 0;
  choose();
}

/** Each column has a heading, the content of an item's cell, and the key to sort by. */
function tableColumns() {
  const name = (item) => (batch.links[item] ? element("a", { href: batch.links[item] }, batch.names[item]) : batch.names[item]);
  const badge = (item, text, tone) =>
    element("span", { className: "badge " + tone, title: (batch.notes[item] ?? []).join("\n"), hidden: !text }, text);
  const state = (item) => badge(item, batch.states[item], batch.states[item]);
  const verdict = { heading: "verdict", content: (item) => badge(item, ...batch.verdicts[item]), key: (item) => batch.verdicts[item][0] };
  return [
    { heading: "item", content: name, key: (item) => batch.names[item] },
    { heading: "#", content: (item) => String(item + 1), key: (item) => item },
    ...(batch.verdicts.some(([text]) => text) ? [verdict] : []),
    { heading: "status", content: state, key: (item) => batch.states[item] },
    ...batch.vars.map(({ name, texts }) => ({
      heading: name, content: (item) => texts[item],
      key: (item) => (Number.isFinite(numberIn(texts[item])) ? Number(texts[item]) : texts[item]),
    })),
    ...batch.params.map((param) => ({
      heading: headingOf(param),
      content: (item) => element("span", { className: isOpen(param.cells[item]) ? "doubtful" : "" }, cellText(param.cells[item])),
      key: (item) => (param.cells[item] && !isOpen(param.cells[item]) ? Number(param.cells[item][0]) : null),
    })),
  ];
}

class ItemTable {
  constructor() {
    Object.assign(this, { columns: tableColumns(), order: everyItem, page: 0 });
    for (const id of ["find", "state", "previous", "next", "shown"]) this[id] = document.getElementById(id);
    this.searchable = everyItem.map((item) => [
      batch.names[item], batch.verdicts[item][0], ...batch.vars.map(({ texts }) => texts[item]), ...(batch.notes[item] ?? []),
    ].join("\n").toLowerCase());
    this.headings = this.columns.map((column, at) =>
      element("th", {}, element("button", { type: "button", onclick: () => this.sort(at) }, column.heading)));
    document.querySelector("#items thead tr").append(...this.headings);
    this.find.oninput = this.state.onchange = () => this.show(0);
    this.previous.onclick = () => this.show(this.page - 1);
    this.next.onclick = () => this.show(this.page + 1);
    this.show(0);
  }

  sort(at) {
    const direction = this.headings[at].getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const heading of this.headings) heading.removeAttribute("aria-sort");
    this.headings[at].setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
    const keys = everyItem.map(this.columns[at].key), words = new Intl.Collator("en", { numeric: true });
    const compare = (a, b) => (typeof a === "number" && typeof b === "number" ? a - b : words.compare(a, b));
    // Items without the value come last either way.
    this.order = [...everyItem].sort((a, b) => (keys[a] === null) - (keys[b] === null) || direction * compare(keys[a], keys[b]));
    this.show(0);
  }

  /** Gives an item's row, and under it each error or warning that holds the text sought. */
  rows(item, sought) {
    const notes = (batch.notes[item] ?? []).filter((note) => sought && note.toLowerCase().includes(sought));
    return [
      element("tr", {}, ...this.columns.map((column) => element("td", {}, column.content(item)))),
      ...notes.map((note) => element("tr", {}, element("td"), element("td", { className: "notes", colSpan: 6 }, note))),
    ];
  }

  show(page) {
    const sought = this.find.value.toLowerCase(), state = this.state.value, first = page * ROWS_A_PAGE;
    const hasState = (item) => !state || batch.states[item] === state || (state === "untrusted" && isUntrusted(item));
    const found = this.order.filter((item) => hasState(item) && this.searchable[item].includes(sought));
    const items = found.slice(first, first + ROWS_A_PAGE);
    document.querySelector("#items tbody").replaceChildren(...items.flatMap((item) => this.rows(item, sought)));
    this.page = page;
    this.shown.value = items.length ? `${first + 1} to ${first + items.length} of ${found.length}` : "No item matches.";
    this.previous.disabled = page === 0;
    this.next.disabled = first + items.length >= found.length;
  }
}

showCharts();
new ItemTable();
