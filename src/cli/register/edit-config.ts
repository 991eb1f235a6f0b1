import {
  applyEdits,
  createScanner,
  findNodeAtLocation,
  modify,
  type Node,
  parseTree,
  stripComments,
} from 'jsonc-parser';
import { writeAtomically } from '../../support/files.js';
import { encodeText } from '../../support/text.js';
import { type ListKey, type PluginEntry, readConfig } from './opencode-config.js';

/** Adds a plugin to a list in one of opencode's config files, which keeps its comments, encoding and line ends. */
export async function addEntry(path: string, key: ListKey, spec: string): Promise<void> {
  const { form, keys } = readConfig(path);
  const { raw, lineEnd } = form;
  const text = parseTree(raw) ? raw : `${raw}${raw.trim() ? lineEnd : ''}{}${lineEnd}`;
  const formattingOptions = {
    insertSpaces: !/^\t/m.test(text),
    tabSize: /^ +(?=")/m.exec(text)?.[0].length ?? 2,
    eol: lineEnd,
  };
  const edits = keys.includes(key)
    ? modify(text, [key, -1], spec, { formattingOptions })
    : modify(text, [key], [spec], { formattingOptions });
  await writeAtomically(path, encodeText(applyEdits(text, edits), form));
}

/** Takes plugins out of their lists, and keeps all else in the files. */
export async function removeEntries(entries: PluginEntry[]): Promise<void> {
  for (const { file, key, index } of entries.toSorted((a, b) => b.index - a.index)) {
    const { form } = readConfig(file);
    const tree = parseTree(form.raw);
    const list = tree && findNodeAtLocation(tree, [key]);
    const entry = list?.children?.[index];
    if (!list || !entry) continue;
    // On opencode 1 an empty list would still replace the list of an earlier file, so the last entry takes it along.
    const listText = form.raw.slice(list.offset, endOf(list));
    const takesList = list.children?.length === 1 && stripComments(listText) === listText;
    await writeAtomically(file, encodeText(without(form.raw, (takesList && list.parent) || entry), form));
  }
}

/** Cuts a node and one comma out of the text. The library's own removal would take the comments around it too. */
function without(text: string, node: Node): string {
  const siblings = node.parent?.children ?? [];
  const previous = siblings[siblings.indexOf(node) - 1];
  const commaAfter = commaAt(text, endOf(node));
  if (commaAfter !== undefined) return cut(cut(text, commaAfter, commaAfter + 1), node.offset, endOf(node));
  const rest = cut(text, node.offset, endOf(node));
  const commaBefore = previous && commaAt(text, endOf(previous));
  return commaBefore === undefined ? rest : cut(rest, commaBefore, commaBefore + 1);
}

/** The place of the comma that follows `position`, if only space and comments lie between. */
function commaAt(text: string, position: number): number | undefined {
  const scanner = createScanner(text, true);
  scanner.setPosition(position);
  scanner.scan();
  return text[scanner.getTokenOffset()] === ',' ? scanner.getTokenOffset() : undefined;
}

/** A line that the cut leaves blank goes too. */
function cut(text: string, from: number, to: number): string {
  const [before, after] = [text.slice(0, from), text.slice(to)];
  const leavesBlankLine = /\n[ \t]*$/.test(before) && /^[ \t]*\r?\n/.test(after);
  return leavesBlankLine ? before.replace(/[ \t]*$/, '') + after.replace(/^[ \t]*\r?\n/, '') : before + after;
}

const endOf = ({ offset, length }: Node): number => offset + length;
