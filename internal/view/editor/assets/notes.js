// @ts-check
// The verdict, the errors and doubts, and the recipe's text.

const LINE_IN_TEXT = /\w+->\w+(?:\/\d+)?'?/g;
const SCAN_IN_TEXT = /\bscan (\d+) of \d+/i;

class Notes {
  /** @type {Set<string> | null} The recipe's lines when the page was opened. */ original = null;
  /** @type {string[]} */ lines = [];
  /** The last line that the latest change wrote. */
  latest = 0;
  shown = "";

  /** @param {Editor} editor */
  constructor(editor) {
    this.editor = editor;
    this.recipe = part("recipe");
  }

  /** @type {(status: Status, scene: Scene | null) => void} */
  show(status, scene) {
    const key = JSON.stringify([status.revision, status.problems, scene?.id, this.editor.scanIndex]);
    if (key === this.shown) return;
    this.shown = key;
    const problems = status.problems ?? [], doubts = [...(scene?.doubts ?? [])].sort((a, b) => Number(b.grave) - Number(a.grave));
    const badge = required("#verdict .badge", HTMLElement);
    Object.assign(badge, { hidden: !scene?.verdict, className: "badge " + scene?.tone, textContent: scene?.verdict });
    part("summary").textContent = (scene && (problems.length || scene.source === "recipe") && SOURCES[scene.source]) || (scene?.summary ?? "");
    this.showRecipe(status);
    this.pointTo(null);
    refill(part("notes"), [...problems.map((problem) => this.problemNote(problem, status)),
      ...doubts.map((doubt) => this.doubtNote(doubt))]);
    for (const { root, parameter } of this.editor.sliders.rows) {
      root.classList.toggle("doubted", parameter.undetermined || doubts.some((doubt) => doubt.params?.includes(parameter.name)));
    }
    // Only now is the pane's height known.
    this.scrollTo(problems[0]?.line || this.latest);
  }

  /** @param {Status} status */
  showRecipe(status) {
    const before = new Set(this.lines), wrong = (status.problems ?? []).map((problem) => problem.line);
    this.lines = status.text.replace(/\n$/, "").split("\n");
    this.original ??= new Set(this.lines);
    const top = this.recipe.scrollTop;
    refill(this.recipe, this.lines.map((text, i) => {
      const className = wrong.includes(i + 1) ? "wrong" : !this.original?.has(text) ? "new" : /^\s*#/.test(text) ? "comment" : "";
      return element("div", { className }, text,
        status.removable?.includes(i + 1) ? this.remover(i + 1, status, "") : "");
    }));
    this.recipe.scrollTop = top;
    const changed = this.lines.findLastIndex((text) => !before.has(text) && !/^\s*(#|$)/.test(text));
    if (changed >= 0 && before.size > 0) this.latest = changed + 1;
  }

  /** @param {number} line From 1. */
  scrollTo(line) {
    const row = this.recipe.children[line - 1], pane = this.recipe;
    if (!(row instanceof HTMLElement)) return;
    const inView = row.offsetTop >= pane.scrollTop && row.offsetTop + row.offsetHeight <= pane.scrollTop + pane.clientHeight;
    if (!inView) pane.scrollTop = row.offsetTop + row.offsetHeight - 0.8 * pane.clientHeight;
  }

  /** @type {(line: number, status: Status, label: string) => HTMLElement} */
  remover(line, { revision }, label) {
    const title = "Remove this from the recipe";
    return element("button", { title, ariaLabel: title, onclick: () => this.editor.act({ kind: "remove", id: line, revision }) }, label);
  }

  /**
   * Gives the properties with which a note answers both a click and Enter.
   * @param {() => void} press
   */
  pressable(press) {
    const onkeydown = (/** @type {KeyboardEvent} */ event) => void (event.key === "Enter" && press());
    return { tabIndex: 0, onclick: press, onkeydown };
  }

  /**
   * Moves the focus round the notes.
   * @param {1 | -1} step
   */
  next(step) {
    const notes = [...part("notes").querySelectorAll("p")];
    const at = notes.findIndex((note) => note.contains(document.activeElement));
    notes.at(at < 0 ? Math.min(step, 0) : (at + step) % notes.length)?.focus();
  }

  /** @type {(problem: Problem, status: Status) => HTMLElement} */
  problemNote({ text, line }, status) {
    return element("p", { className: "notice failed problem", ...this.pressable(() => this.scrollTo(line)) },
      element("b", {}, line ? `Line ${line}: ` : ""), text, status.removable?.includes(line) ? this.remover(line, status, "Remove it") : "");
  }

  /** @param {Doubt} doubt */
  doubtNote(doubt) {
    const scan = Number(SCAN_IN_TEXT.exec(doubt.text)?.[1] ?? 0) - 1;
    return element("p", {
      className: "notice doubt " + (doubt.grave ? "failed" : "warnings"),
      onpointerenter: () => this.pointTo(doubt), onpointerleave: () => this.pointTo(null),
      onfocus: () => this.pointTo(doubt), onblur: () => this.pointTo(null),
      ...this.pressable(() => {
        if (scan >= 0) this.editor.showScan(scan);
        this.scrollTo(doubt.line);
      }),
    }, element("b", {}, doubt.stage + ": "), doubt.text);
  }

  /**
   * Marks where a doubt applies: its parameters, the lines that it names, and the stage that raised it.
   * @param {Doubt | null} doubt
   */
  pointTo(doubt) {
    const { sliders, board } = this.editor;
    for (const { root, parameter } of sliders.rows) root.classList.toggle("pointed", doubt?.params?.includes(parameter.name) ?? false);
    [...this.recipe.children].forEach((row, i) => row.classList.toggle("pointed", i + 1 === doubt?.line));
    board.stress((doubt?.text.match(LINE_IN_TEXT) ?? []).filter((name) => board.groups.has(name)));
  }
}
