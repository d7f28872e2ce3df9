// @ts-check
// What can be chosen of the circuit beside its values: the model, the wander of its flux, and a rival reading.

class CircuitChoices {
  /** @type {Reading | null} The one whose lines are drawn in place of the fit's. */ previewed = null;

  /** @param {Editor} editor */
  constructor(editor) {
    this.editor = editor;
    this.models = required("#model", HTMLSelectElement);
    this.wander = required("#wander", HTMLInputElement);
    // The arrow keys pass through every model on the way, so the choice needs its button.
    this.models.onchange = () => this.offer();
    button("use-model").onclick = () => this.choose({ kind: "model", name: this.models.value });
    this.wander.onchange = () => this.choose({ kind: "wander", on: this.wander.checked });
  }

  /** @param {Action} action */
  async choose(action) {
    const { editor } = this;
    if (!(await editor.act(action))) return editor.scene && this.show(editor.scene);
    if (action.kind !== "wander") editor.sliders.reset();
  }

  offer() {
    button("use-model").hidden = this.models.value === this.editor.scene?.model;
  }

  /** @param {Scene} scene */
  show(scene) {
    this.previewed = null;
    this.models.replaceChildren(...(scene.models ?? []).map((name) => new Option(name)));
    this.models.value = scene.model;
    this.offer();
    this.wander.checked = scene.wanders;
    part("readings").hidden = !scene.readings;
    const offers = (scene.readings ?? []).map((reading, id) => this.offerOf(reading, id, scene));
    refill(required("#readings div", HTMLElement), offers);
    this.showWander();
  }

  showWander() {
    const terms = this.editor.scan?.wander;
    const note = this.editor.lines.own ? "" : " (not in the lines drawn)";
    part("wandered").hidden = !terms;
    part("wandered").textContent = `The flux has a ${terms?.join(", and a ")}${note}.`;
  }

  /** @type {(reading: Reading, id: number, scene: Scene) => HTMLElement} */
  offerOf(reading, id, scene) {
    const values = (reading.apart ?? []).map((name) => `${name} ${Number(reading.values[name].toPrecision(3))}`);
    const show = () => this.preview(reading), hide = () => this.preview(null);
    return element("button", {
      className: "reading", onpointerenter: show, onfocus: show, onpointerleave: hide, onblur: hide,
      onclick: () => {
        this.editor.board.plot.canvas.focus(); // or the reading that takes this one's place would be drawn
        void this.choose({ kind: "reading", id, scene: scene.id });
      },
    }, reading.differs || "another circuit", " ", element("small", {}, `${values.join(", ")} · ${reading.odds}`));
  }

  /** @param {Reading | null} reading */
  preview(reading) {
    this.previewed = reading;
    this.editor.lines.follow(false);
  }
}
