/** Children are nodes or plain text, so nothing that the plugin sends can become markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: Array<Node | string>
) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

export function byId(id: string): HTMLElement {
  return document.getElementById(id) as HTMLElement;
}

/** Leaves the page alone where nothing has changed, so that a tooltip or a selection outlives an update. */
export function fill(parent: Element, ...children: Array<Node | string>): void {
  const wanted = parent.cloneNode() as Element;
  wanted.append(...children);
  if (!wanted.isEqualNode(parent)) parent.replaceChildren(...wanted.childNodes);
}

export function withStyle<Made extends HTMLElement>(made: Made, style: Partial<CSSStyleDeclaration>): Made {
  Object.assign(made.style, style);
  return made;
}

/** Sets what stands between backticks in one of our own sentences as code. */
export function withCode(sentence: string): Array<Node | string> {
  return sentence.split('`').map((part, index) => (index % 2 === 1 ? element('code', '', part) : part));
}
