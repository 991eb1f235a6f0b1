import { type Node, parseTree } from 'jsonc-parser';
import { type Line, parseInTime, type Reading, type ReadOptions } from './reading.js';

/** Gives a line for each value, as in `parts[0].status: "up"`. The keys are sorted, since their order means nothing. */
export function readJson(source: string, options: ReadOptions): Reading {
  const lines: Line[] = [];

  function add(node: Node, path: string, key?: string): void {
    const { type, children = [] } = node;
    if (children.length === 0) {
      const value = spell(node, source);
      // People write patterns from what they see in the source.
      const asWritten = key === undefined ? undefined : [`"${key}":${value},`, `"${key}": ${value},`];
      lines.push({ text: path ? `${path}: ${value}` : value, asWritten });
    } else if (type === 'array') {
      for (const [index, child] of children.entries()) add(child, `${path}[${index}]`, key);
    } else {
      const members = children.map(({ children: [name, value] = [] }) => ({ name: String(name?.value), value }));
      members.sort((a, b) => Number(a.name > b.name) - Number(a.name < b.name));
      for (const { name, value } of members) if (value) add(value, pathTo(path, name), name);
    }
  }

  parseInTime(options, () => {
    const root = parseTree(source);
    if (root) add(root, '');
  });
  return { lines };
}

function spell({ type, value, offset, length }: Node, source: string): string {
  if (type === 'object') return '{}';
  if (type === 'array') return '[]';
  // A number keeps its digits, since a long id would lose its last ones, and with them a change.
  return type === 'number' ? source.slice(offset, offset + length) : JSON.stringify(value);
}

function pathTo(path: string, key: string): string {
  if (!/^[\p{L}\p{N}_$@-]+$/u.test(key)) return `${path}[${JSON.stringify(key)}]`;
  return path ? `${path}.${key}` : key;
}
