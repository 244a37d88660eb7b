// Builds and updates elements. Text only ever becomes a text node, so a name cannot be markup.

const SVG_TAGS = new Set(["svg", "path", "line", "circle", "text"]);

/** An element. Children and attributes that are null, undefined, false or "" are left out. */
export function h(tag, attributes, ...children) {
  const element = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (present(value)) element.setAttribute(name, value);
  }
  element.append(...children.flat(Infinity).filter(present));
  return element;
}

/** Give `parent` these children by changing those it has, which keeps focus, hover and clicks. */
export function patch(parent, ...children) {
  const wanted = [...h("div", null, children).childNodes];
  const held = [...parent.childNodes];
  wanted.forEach((node, n) => (held[n] ? patchNode(held[n], node) : parent.append(node)));
  for (const node of held.slice(wanted.length)) node.remove();
}

function patchNode(held, wanted) {
  if (held.isEqualNode(wanted)) return;
  if (held.nodeName !== wanted.nodeName) return held.replaceWith(wanted);
  if (held.nodeType === Node.TEXT_NODE) return void (held.data = wanted.data);
  for (const name of held.getAttributeNames()) {
    if (!wanted.hasAttribute(name)) held.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) held.setAttribute(name, value);
  patch(held, ...wanted.childNodes);
}

function present(value) {
  return value != null && value !== false && value !== "";
}
