// Keeps the controls, the address and the panels in step.

import * as draw from "./draw.js";

const form = document.querySelector("form");
const main = document.querySelector("main");

const EVENTS = ["tag", "start", "end", "depth", "polygon", "quality", "faulting", "class", "decluster"];
const SAMPLE = [...EVENTS, "radius_km", "nearest", "min_events", "mc", "bin"];
const Z = ["method", "z_window_days", "bin_days"];
const POINT = [...SAMPLE, ...Z, "estimator", "point", "window_events", "window_days"];

// A panel is fetched again only when one of its own controls changes.
const PANELS = {
  epicentres: { title: "Epicentres", route: "epicentres", controls: [...EVENTS, "region", "line"] },
  section: { title: "Section", route: "section", controls: [...EVENTS, "region", "line", "width_km", "property"] },
  b_map: { title: "b value", route: "b_map", controls: [...SAMPLE, "region", "estimator"] },
  z_map: { title: "Z value", route: "z_map", controls: [...SAMPLE, ...Z, "region", "at"] },
  frequencies: { title: "Magnitudes", route: "point", controls: POINT },
  series: { title: "Through time", route: "point", controls: POINT },
  event: { title: "Event", route: "event", controls: ["event"] },
};

function element(name, className, parent) {
  return parent.appendChild(Object.assign(document.createElement(name), { className }));
}

function stateOf(names) {
  return new URLSearchParams([...new FormData(form)].filter(([name, value]) => value && (!names || names.includes(name))));
}

function choose(name, value) {
  form.elements[name].value = value;
  commit();
}

function onClick(name, { points: [point] }) {
  if (name.endsWith("_map")) {
    choose("point", `${point.x.toFixed(4)}/${point.y.toFixed(4)}`);
  } else if (point.data.meta === "events") {
    choose("event", point.customdata);
  }
}

function cardFor(name, side) {
  const id = `${name}-${side}`;
  if (!document.getElementById(id)) {
    const card = Object.assign(element("section", "", main), { id });
    card.style.order = 2 * Object.keys(PANELS).indexOf(name) + side;
    for (const [tagName, className] of [["h2", ""], ["p", "note"], ["div", "balls"], ["div", "plot"]]) {
      element(tagName, className, card);
    }
  }
  return document.getElementById(id);
}

async function ask(url) {
  try {
    const response = await fetch(url);
    const isJson = response.headers.get("Content-Type") === "application/json";
    return isJson ? await response.json() : { error: `The server answered ${response.status}.` };
  } catch {
    return { error: "The server does not answer. Is `shingen serve` still running?" };
  }
}

async function fill(card, name, tag, url, answer) {
  const [note, balls, plot] = [".note", ".balls", ".plot"].map((part) => card.querySelector(part));
  card.dataset.url = url;
  card.ariaBusy = "true";
  card.querySelector("h2").textContent = `${PANELS[name].title}: ${tag}`;
  const data = await answer;
  if (card.dataset.url !== url) return;
  balls.replaceChildren();
  note.classList.toggle("fault", Boolean(data.error));
  if (data.error) {
    note.textContent = data.error;
    Plotly.purge(plot);
  } else {
    const figure = draw[name](data, form.elements.point.value);
    note.textContent = figure.note;
    for (const [which, caption] of figure.balls ?? []) {
      const frame = element("figure", "", balls);
      Object.assign(element("img", "", frame), { alt: caption, src: url.replace("/event?", `/${which}.png?`) });
      element("figcaption", "", frame).textContent = caption;
    }
    await Plotly.react(plot, figure.traces, { ...draw.LAYOUT, ...figure.layout }, draw.CONFIG);
    plot.removeAllListeners("plotly_click");
    plot.on("plotly_click", (click) => onClick(name, click));
  }
  if (card.dataset.url === url) card.ariaBusy = "false";
}

function refresh() {
  const answers = new Map();
  for (const [name, { route, controls }] of Object.entries(PANELS)) {
    [form.elements.tag.value, form.elements.with.value].forEach((tag, side) => {
      const card = cardFor(name, side);
      const url = `api/${encodeURIComponent(tag)}/${route}?${stateOf(controls)}`;
      const wasHidden = card.hidden;
      card.hidden = !tag || (name === "event" && !form.elements.event.value);
      if (card.hidden || card.dataset.url === url) return;
      if (!answers.has(url)) answers.set(url, ask(url));
      fill(card, name, tag, url, answers.get(url)).then(() => {
        if (wasHidden && name === "event") card.scrollIntoView({ block: "nearest" });
      });
    });
  }
}

function commit() {
  if (`?${stateOf()}` !== location.search) history.pushState(null, "", `?${stateOf()}`);
  refresh();
}

function readAddress() {
  form.reset();
  for (const [name, value] of new URLSearchParams(location.search)) {
    const control = form.elements.namedItem(name);
    if (!control) continue;
    // A value that is not on offer stays as given, so that the server can refuse it in words.
    if (control.options && ![...control.options].some((option) => option.value === value)) {
      control.add(new Option(value));
    }
    control.value = value;
  }
  refresh();
}

const tags = await ask("api/tags");
if (tags.length) {
  for (const tag of tags) {
    form.elements.tag.add(new Option(tag));
    form.elements.with.add(new Option(tag));
  }
  form.addEventListener("change", commit);
  form.addEventListener("submit", (event) => event.preventDefault());
  addEventListener("popstate", readAddress);
  readAddress();
} else {
  main.textContent = tags.error ?? "This project has no events and no models yet.";
}
