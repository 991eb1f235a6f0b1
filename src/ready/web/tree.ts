/** Ways through a parsed HTML or XML document. */

import { type AnyNode, type Document, type Element, hasChildren, isTag } from 'domhandler';
import { messageOf } from '../../support/errors.js';
import { HookError } from '../shared/serve-hook.js';

/** It gives `false` to pass over a node's children, or a function to be called after them. */
type Visitor = (node: AnyNode) => false | (() => void) | undefined;

/** Visits nodes in the document's order. It has no recursion, since tags that nobody closed nest thousands deep. */
export function walk(root: AnyNode, visit: Visitor): void {
  const steps: Array<AnyNode | (() => void)> = [root];
  for (let step = steps.pop(); step; step = steps.pop()) {
    if (typeof step === 'function') {
      step();
      continue;
    }
    const after = visit(step);
    if (after) steps.push(after);
    if (after !== false && hasChildren(step)) for (const child of step.children.toReversed()) steps.push(child);
  }
}

/** Makes the test of whether an element is one that `select` names. Without a selector it is `undefined`. */
export async function compileSelector(
  selector: string | undefined,
  xmlMode: boolean,
): Promise<((element: Element) => boolean) | undefined> {
  if (!selector) return undefined;
  const { compile } = await import('css-select');
  try {
    return compile<AnyNode, Element>(selector, { xmlMode });
  } catch (error) {
    throw new HookError(`select is not a CSS selector: ${messageOf(error)}.`);
  }
}

/** The selected elements, without those that lie in another of them or in one that is left out. */
export function outermost(
  document: Document,
  isSelected: (element: Element) => boolean,
  isLeftOut: (element: Element) => boolean = () => false,
): Element[] {
  const found: Element[] = [];
  walk(document, (node) => {
    if (!isTag(node)) return undefined;
    if (isLeftOut(node)) return false;
    if (!isSelected(node)) return undefined;
    found.push(node);
    return false;
  });
  return found;
}
