
/** Unpacks a picture's PNG into a byte a value, and the value of each byte. */
async function decode(frame) {
  const image = new Image();
  await new Promise((resolve, reject) => Object.assign(image, { onload: resolve, onerror: reject, src: frame.source }));
  const { width, height } = image;
  const context = element("canvas", { width, height }).getContext("2d", { willReadFrequently: true });
  context.drawImage(image, 0, 0);
  const rgba = context.getImageData(0, 0, width, height).data;
  const { centre, soft, first, step } = frame.coding;
  Object.assign(frame, {
    width, height,
    codes: Uint8Array.from({ length: width * height }, (_, i) => rgba[4 * i]),
    values: Float64Array.from({ length: 256 }, (_, code) => (code ? centre + soft * Math.sinh((code + first) * step) : NaN)),
  });
  frame.gaps = frame.codes.includes(0);
}

/** Returns a palette's red, green and blue at a level from -1 to 1. */
function colourAt(palette, level) {
  const stops = model.palettes[palette], at = ((level + 1) / 2) * (stops.length - 1);
  const below = Math.min(Math.floor(at), stops.length - 2);
  return stops[below].map((c, i) => Math.round(c + (at - below) * (stops[below + 1][i] - c)));
}

/** Returns, for each of count screen pixels, the range of cells under it. */
function footprints(count, from, span, origin, cell, cells) {
  const edge = (pixel) => (from + (span * pixel) / count - origin) / cell;
  const shrunk = span / count > cell;
  return Array.from({ length: count }, (_, pixel) => {
    const first = shrunk ? Math.round(edge(pixel)) : Math.floor(edge(pixel + 0.5));
    return [clamp(first, 0, cells), clamp(shrunk ? Math.round(edge(pixel + 1)) : first + 1, 0, cells)];
  });
}

const NO_DATA = [112, 118, 128];
const MARKER = "#4be3c1";

/** Shows a scene's panels side by side, with one zoom between them. */
class Viewer {
  constructor() {
    this.point = Infinity;
    this.hint = byId("readout").textContent;
    byId("contrast").oninput = byId("markers").oninput = () => this.draw();
    byId("zoom-in").onclick = () => this.zoom(2);
    byId("zoom-out").onclick = () => this.zoom(0.5);
    byId("zoom-reset").onclick = () => this.zoom(0);
    this.tabs = model.scenes.map((scene) => element("button", { onclick: () => this.show(scene) }, scene.name));
    if (this.tabs.length > 1) byId("scenes").append(...this.tabs);
    byId("markers").checked = model.scenes[0].markers.length <= 300; // more would hide the data
    this.show(model.scenes[0]);
    new ResizeObserver(() => this.draw()).observe(byId("panels"));
  }

  show(scene) {
    const { left, top, cell, width, height } = scene.panels[0].frames[0];
    this.scene = scene;
    this.whole = { x: left, y: top, width: width * cell, height: height * cell };
    this.view = { ...this.whole };
    this.tabs.forEach((tab, i) => tab.setAttribute("aria-pressed", model.scenes[i] === scene));
    byId("markers-tool").hidden = scene.markers.length === 0;
    byId("panels").style.setProperty("--count", width > 2.5 * height ? Math.min(2, scene.panels.length) : scene.panels.length);
    byId("panels").replaceChildren(...scene.panels.map((panel) => this.build(panel)));
    this.draw();
  }

  build(panel) {
    const { palette, black, white } = panel.stretch, unit = palette === "signed" ? "σ" : "";
    const signed = palette === "signed" || (palette === "sparse" && panel.frames.at(-1).values[1] < -white / 100);
    const canvas = element("canvas", { role: "img", ariaLabel: panel.title });
    canvas.style.aspectRatio = clamp(this.whole.width / this.whole.height, 0.5, 16);
    this.listen(canvas);
    const ramp = element("div", {});
    const colours = Array.from({ length: 11 }, (_, i) => `rgb(${colourAt(palette, signed ? i / 5 - 1 : i / 10)})`);
    ramp.style.background = `linear-gradient(90deg, ${colours})`;
    Object.assign(panel, { canvas, caption: element("small", {}) });
    const ends = signed ? [format(-white) + unit, `+${format(white)}${unit}`] : [format(black), format(white)];
    return element("figure", {}, element("figcaption", {}, panel.title, " ", panel.caption), canvas,
      element("div", { className: "scale" }, ends[0], ramp, ends[1]));
  }

  listen(canvas) {
    canvas.ondblclick = (event) => this.zoom(event.shiftKey ? 0.5 : 2, this.locate(event));
    canvas.onwheel = (event) => {
      if (!event.ctrlKey) return; // a plain wheel scrolls the page; a pinch sets ctrlKey
      event.preventDefault();
      this.zoom(Math.exp(-clamp(event.deltaY, -40, 40) / 100), this.locate(event));
    };
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.grabbed = this.locate(event);
    };
    canvas.onlostpointercapture = () => (this.grabbed = null);
    canvas.onpointerleave = () => (byId("readout").textContent = this.hint);
    canvas.onpointermove = (event) => {
      const at = this.locate(event);
      if (this.grabbed) this.move(this.view.x + this.grabbed.x - at.x, this.view.y + this.grabbed.y - at.y);
      else byId("readout").textContent = this.describe(at);
    };
  }

  /** Returns the frame's coordinates under the pointer. */
  locate(event) {
    const box = event.target.getBoundingClientRect(), down = (event.clientY - box.top) / box.height;
    return {
      x: this.view.x + (this.view.width * (event.clientX - box.left)) / box.width,
      y: this.view.y + this.view.height * (this.scene.upward ? 1 - down : down),
    };
  }

  describe({ x, y }) {
    const parts = [`x ${(x - 0.5).toFixed(1)}, y ${(y - 0.5).toFixed(1)}`];
    for (const panel of this.scene.panels) {
      const f = atPoint(panel.frames, this.point);
      const code = f.codes[Math.floor((y - f.top) / f.cell) * f.width + Math.floor((x - f.left) / f.cell)];
      parts.push(`${panel.title.toLowerCase()} ≈ ${format(f.values[code ?? 0])}`);
    }
    const distance = ([mx, my]) => Math.hypot(mx + 0.5 - x, my + 0.5 - y);
    const [nearest] = this.scene.markers.filter((m) => distance(m) < this.view.width / 60).sort((a, b) => distance(a) - distance(b));
    if (nearest) parts.push(`source at ${nearest[0].toFixed(2)}, ${nearest[1].toFixed(2)} with flux ${format(nearest[2], 4)}`);
    return parts.join("  ·  ");
  }

  zoom(factor, about) {
    const { view, whole } = this;
    const { x, y } = about ?? { x: view.x + view.width / 2, y: view.y + view.height / 2 };
    const closest = Math.min(1, 8 / Math.max(whole.width, whole.height));
    const shrink = (clamp(view.width / factor / whole.width, closest, 1) * whole.width) / view.width;
    view.width *= shrink;
    view.height *= shrink;
    this.move(x - (x - view.x) * shrink, y - (y - view.y) * shrink);
  }

  move(x, y) {
    const { view, whole } = this;
    view.x = clamp(x, whole.x, whole.x + whole.width - view.width);
    view.y = clamp(y, whole.y, whole.y + whole.height - view.height);
    this.draw();
  }

  draw() {
    for (const panel of this.scene.panels) {
      const frame = atPoint(panel.frames, this.point), notes = [];
      if (panel.onPath) notes.push(`at point ${frame.point}`);
      if (panel.stretch.palette === "signed") notes.push("at the end");
      if (panel.stretch.palette === "light" && frame.gaps) notes.push("grey pixels carry no weight");
      panel.caption.textContent = notes.join(", ");
      this.paint(panel, frame);
    }
    if (byId("markers").checked) this.mark(this.scene.panels[0].canvas);
  }

  paint({ canvas, stretch }, frame) {
    const width = (canvas.width = Math.max(1, Math.round(canvas.clientWidth * devicePixelRatio)));
    const height = (canvas.height = Math.max(1, Math.round(canvas.clientHeight * devicePixelRatio)));
    const { palette, black, white } = stretch;
    const soft = palette === "signed" ? 10 * white : stretch.soft / 10 ** byId("contrast").value;
    const levels = frame.values.map((v) => clamp(Math.asinh((v - black) / soft) / Math.asinh((white - black) / soft), -1, 1));
    const colours = new Uint32Array(Uint8Array.from(
      Array.from(levels, (level, code) => [...(code ? colourAt(palette, level) : NO_DATA), 255]).flat()).buffer);
    // Where cells share a screen pixel the strongest wins, so that no source vanishes.
    const strength = levels.map((level, code) => (!code ? -2 : palette === "light" ? level : Math.abs(level)));

    const columns = footprints(width, this.view.x, this.view.width, frame.left, frame.cell, frame.width);
    const rows = footprints(height, this.view.y, this.view.height, frame.top, frame.cell, frame.height);
    if (this.scene.upward) rows.reverse();
    const image = new ImageData(width, height), pixels = new Uint32Array(image.data.buffer);
    let pixel = 0;
    for (const [top, bottom] of rows) {
      for (const [left, right] of columns) {
        let best = 0;
        for (let y = top; y < bottom; y++) {
          for (let x = left; x < right; x++) {
            const code = frame.codes[y * frame.width + x];
            if (strength[code] > strength[best]) best = code;
          }
        }
        pixels[pixel++] = colours[best];
      }
    }
    canvas.getContext("2d").putImageData(image, 0, 0);
  }

  mark(canvas) {
    const { view } = this, context = canvas.getContext("2d");
    const radius = clamp((0.8 * canvas.width) / view.width, 2.5 * devicePixelRatio, 9 * devicePixelRatio);
    Object.assign(context, { strokeStyle: MARKER, lineWidth: devicePixelRatio });
    for (const [x, y] of this.scene.markers) {
      const down = (y + 0.5 - view.y) / view.height;
      context.beginPath();
      context.arc((canvas.width * (x + 0.5 - view.x)) / view.width, canvas.height * (this.scene.upward ? 1 - down : down), radius, 0, 2 * Math.PI);
      context.stroke();
    }
  }
}
