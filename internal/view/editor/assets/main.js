// @ts-check
// Ties the page's parts together, and keeps them in step with the program.

const RETRY_AFTER = 2000; // milliseconds
const BETWEEN_NEWS = 30; // so that a stage's many reports of progress do not take its time
const NOTICE_STAYS = 6000, NOTICE_PER_LETTER = 60;

class Editor {
  /** @type {Scene | null} */ scene = null;
  /** @type {Status | null} */ status = null;
  scanIndex = 0;
  noticeTimer = 0;
  /** @type {EventTarget | null} What last had the focus. */ focused = null;

  constructor() {
    /** @type {Sliders} */ this.sliders = new Sliders(this);
    /** @type {ModelLines} */ this.lines = new ModelLines(this);
    /** @type {Backdrop} */ this.backdrop = new Backdrop(this);
    /** @type {Board} */ this.board = new Board(this);
    /** @type {CircuitChoices} */ this.circuit = new CircuitChoices(this);
    /** @type {Notes} */ this.notes = new Notes(this);
    this.stages = required("#stage select", HTMLSelectElement);
    this.stages.onchange = () => this.act({ kind: "focus", name: this.stages.value });
    for (const kind of ["undo", "redo"]) button(kind).onclick = () => this.act({ kind });
    part("notice").onclick = () => this.notify("");
    document.addEventListener("keydown", (event) => this.key(event));
    document.addEventListener("focusin", (event) => (this.focused = event.target));
    this.board.choose("move");
  }

  /** @returns {Scan | undefined} */
  get scan() {
    return this.scene?.scans[this.scanIndex];
  }

  /** Waits for news for as long as the page is open. */
  async listen() {
    for (let lost = false; ; await pause(lost ? RETRY_AFTER : BETWEEN_NEWS)) {
      /** @type {{status: Status, scene: Scene | null}} */ let news;
      try {
        news = await (await ask("news", { version: lost ? -1 : this.status?.version ?? -1, scene: this.scene?.id })).json();
      } catch (error) {
        lost = true;
        this.notify(error);
        part("state").textContent = "Not connected";
        document.body.dataset.phase = "broken";
        continue;
      }
      if (lost) this.notify("");
      lost = false;
      this.status = news.status;
      if (news.scene) this.showScene(news.scene);
      this.showStatus(news.status);
      this.rescueFocus();
    }
  }

  /** Hands the focus to the map where its control has gone or been disabled, so that the keys go on working. */
  rescueFocus() {
    const { focused } = this;
    const lost = focused instanceof HTMLElement && (!focused.offsetParent || focused.matches(":disabled"));
    if (lost) this.board.plot.canvas.focus();
  }

  /** @param {Status} status */
  showStatus(status) {
    const name = status.path.split(/[\\/]/).pop() ?? "", progress = required("#progress", HTMLProgressElement);
    Object.assign(part("name"), { textContent: name, title: status.path });
    document.title = name + " · fluxtrace";
    document.body.dataset.phase = status.phase;
    const work = status.work && status.work !== "finishing" ? " " + status.work : "";
    part("state").textContent = {
      fitting: `Running${work}…`, finishing: "Recipe saved · writing results…", broken: "The recipe has an error",
      idle: status.problems ? "Recipe saved" : "Recipe and results saved",
    }[status.phase];
    progress.value = status.share; // a bar that waves by itself would take a core where there is no graphics card
    button("undo").disabled = !status.canUndo;
    button("redo").disabled = !status.canRedo;
    this.notes.show(status, this.scene);
  }

  /** @param {Scene} scene */
  showScene(scene) {
    // Start values' lines must not stand beside a result while its own are computed.
    if (scene.source !== this.scene?.source) this.lines.curves.clear();
    if (scene.model !== this.scene?.model) this.lines.forget();
    this.scene = scene;
    this.stages.replaceChildren(...scene.choices.map((name) => new Option(name, name, false, name === scene.focus)));
    part("stage").hidden = scene.choices.length < 2;
    part("scans").hidden = scene.scans.length < 2;
    refill(part("scans"), scene.scans.map(({ name, file }, i) => {
      const shared = scene.scans.filter((other) => other.file === file).length > 1;
      const label = file && shared ? `${file}: ${name}` : file || name;
      return element("button", { title: name, onclick: () => this.showScan(i) }, label);
    }));
    this.sliders.settle(scene);
    this.showScan(this.scanIndex);
  }

  /** @param {number} index */
  showScan(index) {
    const { scene, status } = this;
    if (!scene || !status) return;
    this.scanIndex = Math.min(index, scene.scans.length - 1);
    [...part("scans").children].forEach((tab, i) => (tab.ariaPressed = String(i === this.scanIndex)));
    this.sliders.show(scene);
    this.circuit.show(scene);
    this.board.show(scene.scans[this.scanIndex]);
    this.backdrop.show(scene.scans[this.scanIndex]);
    void this.lines.fetch();
    this.notes.show(status, scene);
  }

  /**
   * Asks for a change to the recipe, and says whether it was made.
   * @param {Action} action
   */
  async act(action) {
    this.notify("");
    try {
      this.notify(await (await ask("act", { ...action, scan: this.scanIndex })).text(), "warnings");
      return true;
    } catch (error) {
      this.notify(error);
      return false;
    }
  }

  /** @type {(problem: unknown, tone?: string) => void} */
  notify(problem, tone = "failed") {
    const text = messageOf(problem);
    Object.assign(part("notice"), { textContent: text, hidden: !text, className: "notice " + tone });
    clearTimeout(this.noticeTimer);
    if (text) this.noticeTimer = setTimeout(() => this.notify(""), NOTICE_STAYS + NOTICE_PER_LETTER * text.length);
  }

  /** @param {KeyboardEvent} event */
  key(event) {
    const key = event.key.toLowerCase(), target = event.target;
    if (key === "escape") return this.escape();
    if (event.altKey || target instanceof HTMLSelectElement || (target instanceof HTMLInputElement && target.type === "text")) return;
    if (event.ctrlKey || event.metaKey) {
      if (key !== "z" && key !== "y") return;
      event.preventDefault();
      return button(key === "y" || event.shiftKey ? "redo" : "undo").click();
    }
    if (key === "delete" || key === "backspace") return void this.board.edit("drop");
    if (key === "w") return this.notes.next(event.shiftKey ? -1 : 1);
    const tool = Object.keys(TOOLS).find((name) => TOOLS[name].key === key);
    if (!tool) return;
    this.board.choose(tool);
    this.board.plot.canvas.focus();
  }

  /** Closes the innermost thing that is open. */
  escape() {
    const { board } = this, open = this.sliders.rows.filter((row) => !row.bounds.hidden);
    this.notify("");
    if (open.length) open.forEach((row) => row.closeBounds());
    else if (board.cursor.corner) board.cursor.hide();
    else board.selection.set([]);
    this.rescueFocus();
  }
}

const editor = new Editor();
void editor.listen();
