import { type AnyNode, type Element, isTag, isText } from 'domhandler';
import { parseDocument } from 'htmlparser2';
import { type Line, parseInTime, type Reading, type ReadOptions, withSingleSpaces } from './reading.js';
import { compileSelector, outermost, walk } from './tree.js';

/** Gives a line for each element that has attributes, text or no content, as in `status/service name="API": up`. */
export async function readXml(text: string, options: ReadOptions): Promise<Reading> {
  const isSelected = await compileSelector(options.select, true);
  return parseInTime(options, () => {
    const document = parseDocument(text, { xmlMode: true });
    return { lines: (isSelected ? outermost(document, isSelected) : [document]).flatMap(linesOf) };
  });
}

function linesOf(root: AnyNode): Line[] {
  const lines: Line[] = [];
  /** The elements around the node, each with its text since its last child. */
  const open: Array<{ path: string; attributes: string; text: string }> = [];

  function writeOpenElement(isAlways: boolean): void {
    const element = open.at(-1);
    if (!element) return;
    const text = withSingleSpaces(element.text);
    if (text || element.attributes || isAlways)
      lines.push({ text: `${element.path}${element.attributes}${text && `: ${text}`}` });
    Object.assign(element, { attributes: '', text: '' });
  }

  walk(root, (node) => {
    const parent = open.at(-1);
    if (isText(node) && parent) parent.text += node.data;
    if (!isTag(node)) return undefined;
    writeOpenElement(false);
    open.push({ path: parent ? `${parent.path}/${node.name}` : node.name, attributes: attributesOf(node), text: '' });
    return () => {
      writeOpenElement(!node.children.some(isTag));
      open.pop();
    };
  });
  return lines;
}

/** They are sorted, since their order means nothing. */
function attributesOf({ attribs }: Element): string {
  const names = Object.keys(attribs).filter((name) => !/^xmlns(:|$)/.test(name));
  return names
    .sort()
    .map((name) => ` ${name}=${JSON.stringify(attribs[name])}`)
    .join('');
}
