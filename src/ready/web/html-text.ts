import { type AnyNode, type Element, isTag, isText } from 'domhandler';
import { isEmbedded, isPreformatted, isUnseen, type Layout, labelOf, layoutOf, linkOf } from './html-elements.js';
import { LineWriter } from './line-writer.js';
import { resolveLink } from './reading.js';
import { walk } from './tree.js';

const STRUCK_OUT = ['del', 's', 'strike'];

/**
 * What a reader sees of a node, with a line for each paragraph, item of a list or row of a table.
 * With `linkBase`, each link is followed by its address.
 */
export function visibleLines(root: AnyNode, linkBase?: URL): string[] {
  const writer = new LineWriter();
  let preformatted = isInPreformatted(root) ? 1 : 0;

  walk(root, (node) => {
    if (isText(node)) {
      if (preformatted > 0) writer.writeAsItIs(node.data);
      else writer.write(node.data);
    }
    if (!isTag(node)) return undefined;
    if (isUnseen(node)) return false;

    const keepsSpaces = isPreformatted(node) ? 1 : 0;
    const finish = begin(node, writer, linkBase);
    if (isEmbedded(node)) {
      finish();
      return false;
    }
    preformatted += keepsSpaces;
    return () => {
      preformatted -= keepsSpaces;
      finish();
    };
  });
  return writer.lines();
}

/** Writes what comes before an element's content, and gives the function that writes what comes after it. */
function begin(element: Element, writer: LineWriter, linkBase: URL | undefined): () => void {
  const { name } = element;
  const layout = layoutOf(element);
  // A term shares its line with its description, so that `match` finds the two together.
  const isAfterTerm = name === 'dd' && neighbour(element, 'prev') === 'dt';
  const isBeforeDescription = name === 'dt' && neighbour(element, 'next') === 'dd';
  const isStruckOut = STRUCK_OUT.includes(name) && hasText(element);

  separate(writer, isAfterTerm ? 'box' : layout);
  if (isStruckOut) writer.write('~~');
  if (name === 'sup') writer.keepDigitsApart('^');
  if (name === 'option' && 'selected' in element.attribs) writer.write('[x] ');
  const before = writer.pieces;

  return () => {
    const label = writer.pieces === before && labelOf(element);
    if (label) writer.write(` [${label}] `);
    const address = linkBase && addressOf(element, linkBase);
    if (address) writer.write(` <${address}>`);
    if (isStruckOut) writer.write('~~');
    if (name === 'sup') writer.keepDigitsApart('');
    // Without this, a mark that moves to another column would be no change.
    if (name === 'td' && writer.pieces === before) writer.holdPlace('-');
    separate(writer, isBeforeDescription ? 'box' : layout);
  };
}

function hasText(element: Element): boolean {
  let isFound = false;
  walk(element, (node) => {
    isFound ||= isText(node);
    return isFound ? false : undefined;
  });
  return isFound;
}

function separate(writer: LineWriter, layout: Layout): void {
  if (layout === 'block') writer.endLine();
  if (layout === 'box') writer.write(' ');
}

function addressOf(element: Element, base: URL): string | undefined {
  const link = linkOf(element)?.trim();
  const url = link && !link.startsWith('#') ? resolveLink(link, base) : undefined;
  return url && !/^(javascript|data|blob|about):$/.test(url.protocol) ? url.href : undefined;
}

function neighbour(element: Element, side: 'prev' | 'next'): string | undefined {
  let node = element[side];
  while (node && !isTag(node)) node = node[side];
  return node?.name;
}

function isInPreformatted({ parent }: AnyNode): boolean {
  for (let node = parent; node; node = node.parent) if (isTag(node) && isPreformatted(node)) return true;
  return false;
}
