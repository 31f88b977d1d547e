// Appended to a report by the browser test. It works the controls as a reader
// would, and leaves what it saw in the page.
const seen = { errors: [] };
addEventListener("error", (event) => seen.errors.push(event.message));
addEventListener("securitypolicyviolation", (event) => seen.errors.push(`request for ${event.blockedURI}`));

/** Returns where a panel's brightest pixel is, as shares of its sides. */
function brightest(title) {
  const canvas = document.querySelector(`canvas[aria-label="${title}"]`);
  if (!canvas) return null;
  const { data, width, height } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  let best = 0;
  for (let i = 0; i < data.length; i += 4) if (data[i] + data[i + 1] > data[best] + data[best + 1]) best = i;
  return [((best / 4) % width) / width, Math.floor(best / 4 / width) / height];
}

const texts = (selector) => Array.from(document.querySelectorAll(selector), (e) => e.firstChild.textContent.trim());
const drawing = () => Array.from(document.querySelectorAll("#trace path"), (p) => p.getAttribute("d")).join("") +
  Array.from(document.querySelectorAll("canvas"), (c) => c.toDataURL()).join("");

/** Reports whether an action changes the pictures. */
function changes(action) {
  const before = drawing();
  action();
  return drawing() !== before;
}

started.then(() => {
  seen.title = document.querySelector("h1").textContent;
  seen.warnings = texts(".warnings li");
  seen.figures = texts("figcaption");
  seen.broken = Array.from(document.querySelectorAll("svg")).some((svg) => /NaN|Infinity|undefined/.test(svg.innerHTML) || !svg.innerHTML);
  seen.end = brightest("Result");
  seen.sliderWorks = changes(() => Object.assign(byId("slider"), { value: 0 }).dispatchEvent(new Event("input")));
  seen.start = brightest("Result");
  seen.position = byId("position").textContent;
  if (byId("panels")) {
    seen.markersWork = changes(() => byId("markers").click());
    seen.zoomWorks = changes(() => byId("zoom-in").click()) && changes(() => byId("zoom-reset").click());
    seen.tabsWork = changes(() => byId("scenes").lastChild.click());
  }
}).catch((error) => seen.errors.push(String(error))).then(() => {
  document.body.replaceChildren(`seen:${encodeURIComponent(JSON.stringify(seen))}:seen`);
});
