// @ts-check
// Turns picked contours into rules of an assign-by-rule stage.

class RuleBuilder {
  /** @type {Map<number, {line: string, place: [number, number]}>} By the contours' ids. */ picked = new Map();

  /**
   * @param {HTMLElement} root
   * @param {() => void} changed
   * @param {LineColours} colours
   */
  constructor(root, changed, colours) {
    this.changed = changed;
    this.colours = colours;
    this.line = required(".line", HTMLInputElement, root);
    this.rules = required(".rules", HTMLTextAreaElement, root);
    this.copied = required(".copied", HTMLOutputElement, root);
    required(".copy", HTMLElement, root).addEventListener("click", () => this.copy());
    required(".clear", HTMLElement, root).addEventListener("click", () => {
      this.picked.clear();
      this.update();
    });
  }

  /**
   * A contour goes to one line only, since xor would take it from two.
   * @type {(id: number, place: [number, number]) => void}
   */
  toggle(id, place) {
    const line = this.line.value.replace(/\s/g, "").replace("→", "->");
    if (!line) return this.line.focus();
    if (this.picked.get(id)?.line === line) this.picked.delete(id);
    else this.picked.set(id, { line, place });
    this.update();
  }

  /** @type {LineOfContour} */
  lineOf(id) {
    const name = this.picked.get(id)?.line;
    return name ? { name, colour: this.colours.of(name) } : null;
  }

  update() {
    this.rules.value = [...this.picked.values()].map(({ line, place }) => {
      const name = /^\w+->\w+(\/\d+)?$/.test(line) ? line : JSON.stringify(line);
      return `- {line: ${name}, at: [${place.join(", ")}]}`;
    }).join("\n");
    this.copied.value = "";
    this.changed();
  }

  async copy() {
    if (!this.rules.value) return;
    this.rules.select();
    try {
      await navigator.clipboard.writeText(this.rules.value);
      this.copied.value = "Copied.";
    } catch {
      this.copied.value = "Selected: press Ctrl+C or ⌘C.";
    }
  }
}
