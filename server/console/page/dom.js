// Elements are only ever built from nodes and strings, so no stored text is read as markup.
// @ts-nocheck

export const $ = id => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export const span = (className, ...children) => element("span", {className}, ...children);

export function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// Gives parent a child for each item. A child whose key was there before is kept, with its focus and its transitions.
export function syncChildren(parent, items, key, create, update) {
  const old = new Map([...parent.children].map(child => [child.dataset.key, child]));
  items.forEach((item, i) => {
    const child = old.get(key(item)) ?? create(item);
    child.dataset.key = key(item);
    if (parent.children[i] !== child) parent.insertBefore(child, parent.children[i] ?? null);
    update?.(child, item);
  });
  while (parent.children.length > items.length) parent.lastElementChild.remove();
}
