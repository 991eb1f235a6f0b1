/** How a browser shows each element, by the HTML standard's own styles and the element's `style`. */

import { type Element, isTag } from 'domhandler';

const setOf = (names: string): Set<string> => new Set(names.trim().split(/\s+/));

const UNSEEN = setOf('script style template noscript noembed noframes datalist rp defs symbol desc metadata');
const BLOCKS = setOf(`
  address article aside blockquote body br caption center dd details dialog dir div dl dt fieldset figcaption figure
  footer form h1 h2 h3 h4 h5 h6 header hgroup hr legend li listing main menu nav ol p plaintext pre search section
  summary table title tr ul xmp`);
/** These stand in a line, in a box of their own. */
const BOXES = setOf('td th button select option textarea svg text rt');
const PREFORMATTED = setOf('pre listing plaintext xmp textarea');
/** What is inside these is only for a browser that can't show them. */
const EMBEDDED = setOf('iframe frame video audio canvas');

export type Layout = 'block' | 'box' | 'inline';

export function isUnseen(element: Element): boolean {
  const { name, attribs } = element;
  // A browser shows this kind of template as its parent's content, with no script.
  if (name === 'template' && 'shadowrootmode' in attribs) return false;
  if (UNSEEN.has(name) || (name === 'dialog' && !('open' in attribs))) return true;
  if (name === 'input' && attribs.type?.toLowerCase() === 'hidden') return true;
  const display = styleOf(element, 'display');
  const isHidden = display ? display === 'none' : 'hidden' in attribs && attribs.hidden !== 'until-found';
  return isHidden || ['hidden', 'collapse'].includes(styleOf(element, 'visibility') ?? '');
}

export function layoutOf(element: Element): Layout {
  const { name, parent } = element;
  // The title of a drawing is its tooltip.
  if (name === 'title' && parent && isTag(parent) && !['head', 'body'].includes(parent.name)) return 'box';
  const display = styleOf(element, 'display') ?? '';
  if (/^(block|flex|grid|list-item|table|table-row)$/.test(display)) return 'block';
  if (BOXES.has(name) || display === 'table-cell') return 'box';
  return BLOCKS.has(name) && !display.startsWith('inline') ? 'block' : 'inline';
}

export function isPreformatted(element: Element): boolean {
  return PREFORMATTED.has(element.name) || /^(pre|break-spaces)/.test(styleOf(element, 'white-space') ?? '');
}

export function isEmbedded({ name }: Element): boolean {
  return EMBEDDED.has(name);
}

/** The words for an element that shows something other than its text, such as an image, a field or an icon. */
export function labelOf({ name, attribs }: Element): string | undefined {
  const { alt, value, max, placeholder, title, 'aria-label': label } = attribs;
  const type = attribs.type?.toLowerCase();
  if (name === 'input' && (type === 'checkbox' || type === 'radio')) return 'checked' in attribs ? 'x' : ' ';
  if (name === 'input') return (type !== 'password' && value) || alt || placeholder;
  if ((name === 'progress' || name === 'meter') && value) return `${value} of ${max ?? 1}`;
  return alt?.trim() || label?.trim() || title?.trim();
}

/** The address that an element leads to or shows. An image that has words, or is marked as ornament, needs none. */
export function linkOf(element: Element): string | undefined {
  const { name, attribs } = element;
  if (name === 'a' || name === 'area') return attribs.href;
  return isEmbedded(element) || (name === 'img' && !('alt' in attribs)) ? attribs.src : undefined;
}

function styleOf({ attribs: { style } }: Element, property: string): string | undefined {
  const declarations = style?.toLowerCase().split(';');
  const pairs = declarations?.map((declaration) => declaration.split(/[:!]/).map((part) => part.trim()));
  return pairs?.findLast(([name]) => name === property)?.[1];
}
