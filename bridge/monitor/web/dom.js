// Views describe elements with h(), and show() makes the page match. Text only ever becomes a
// text node, so nothing from a bus can turn into markup. Elements are updated in place, which
// keeps a selection, the focus and animations across the updates of every second.

const SVG_TAGS = new Set(["svg", "g", "path", "line", "circle", "rect", "text"]);

// h("td.number.muted", {title: "..."}, children...). The attributes may be left out; one named
// like "--level" sets that CSS variable. Children that are null or false are skipped.
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const hasAttributes = rest[0]?.constructor === Object && !("tag" in rest[0]);
  const attributes = hasAttributes ? { ...rest.shift() } : {};
  attributes.class = [...classes, attributes.class].filter(Boolean).join(" ") || null;
  return { tag, attributes, children: rest };
}

export function show(id, ...children) {
  updateChildren(document.getElementById(id), children);
}

function create(wanted) {
  if (!wanted.tag) {
    return document.createTextNode("");
  }
  return SVG_TAGS.has(wanted.tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", wanted.tag)
    : document.createElement(wanted.tag);
}

function updateAttributes(element, attributes) {
  const before = element.shownAttributes ?? {};
  for (const name of Object.keys({ ...before, ...attributes })) {
    const value = attributes[name] ?? null;
    if (value === (before[name] ?? null)) {
      continue;
    }
    if (name.startsWith("--")) {
      element.style.setProperty(name, value);
    } else if (value === null) {
      element.removeAttribute(name);
    } else {
      element.setAttribute(name, value);
    }
  }
  element.shownAttributes = attributes;
}

function updateChildren(parent, children) {
  const present = children.flat(Infinity).filter((child) => child || child === 0);
  present.forEach((wanted, index) => {
    let node = parent.childNodes[index];
    if (!node) {
      node = parent.appendChild(create(wanted));
    } else if (node.localName !== wanted.tag) {
      node.replaceWith((node = create(wanted)));
    }
    if (wanted.tag) {
      updateAttributes(node, wanted.attributes);
      updateChildren(node, wanted.children);
    } else if (node.data !== String(wanted)) {
      node.data = wanted;
    }
  });
  while (parent.childNodes.length > present.length) {
    parent.lastChild.remove();
  }
}

const ICONS = {
  battery: "M4 7h13a2 2 0 0 1 2 2v6a2 2 0 0 1-2 2H4a2 2 0 0 1-2-2V9a2 2 0 0 1 2-2zM22 11v2" +
    "M6 10.5v3M9.5 10.5v3M13 10.5v3",
  bridge: "M2 15h20M4 20c0-9 3.5-14 8-14s8 5 8 14M9 7.5V15M15 7.5V15",
  inverter: "M6 3h12a2 2 0 0 1 2 2v14a2 2 0 0 1-2 2H6a2 2 0 0 1-2-2V5a2 2 0 0 1 2-2z" +
    "M7.5 10c1.5-4 3-4 4.5 0s3 4 4.5 0M9 17h6",
  good: "M5.5 12.5l4.5 4.5 8.5-9.5",
  warn: "M12 5.5v8M12 18v.5",
  bad: "M7 7l10 10M17 7L7 17",
  idle: "M6 12h.5M11.75 12h.5M17.5 12h.5",
  download: "M12 4v11M7.5 11l4.5 4.5 4.5-4.500M5 20h14",
};

export function icon(name) {
  return h("svg.icon", { viewBox: "0 0 24 24", "aria-hidden": true },
    h("path", { d: ICONS[name] }));
}

export function fact(name, value, tone) {
  return h("span.fact", { class: tone }, h("span.muted", name), " ", h("b", value));
}

export function nothing(text) {
  return h("p.nothing", text);
}
