// Turns picked contours into rules of an assign-by-rule stage.

class RuleBuilder {
  constructor(root, changed, colours) {
    Object.assign(this, { changed, colours, picked: new Map() }); // from a contour's id to its line and its place
    for (const name of ["line", "rules", "copied"]) this[name] = root.querySelector("." + name);
    root.querySelector(".copy").addEventListener("click", () => this.copy());
    root.querySelector(".clear").addEventListener("click", () => {
      this.picked.clear();
      this.update();
    });
  }

  /** A contour goes to one line only, since xor would take it from two. */
  toggle(id, place) {
    const line = this.line.value.replace(/\s/g, "").replace("→", "->");
    if (!line) return this.line.focus();
    if (this.picked.get(id)?.line === line) this.picked.delete(id);
    else this.picked.set(id, { line, place });
    this.update();
  }

  /** Gives the line that a contour is picked for, and its colour. */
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
