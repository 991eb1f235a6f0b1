import { mkdirSync, realpathSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { getNodeValue, type Node, parseTree, stripComments } from 'jsonc-parser';
import { ifPresent } from '../../support/errors.js';
import { readLimited, statOf, temporaryBeside } from '../../support/files.js';
import { limits } from '../../support/limits.js';
import type { DecodedText } from '../../support/text.js';
import { decodeText, encodeText } from '../../support/text.js';
import { SETTINGS_FILE } from '../locate.js';
import { parseJsonc } from './parse-jsonc.js';
import { readGrants } from './read-grants.js';

type Entry = Record<string, unknown>;

/** Changed settings that lie ready beside the file. */
export interface StagedSettings {
  /** Puts them in place in one step. It throws if the file has changed meanwhile. */
  swap(): void;
  discard(): void;
}

/** The text of the settings file, for a change that leaves every other byte as it is, comments included. */
export class SettingsText {
  readonly #path: string;
  readonly #bytes: Buffer;
  readonly #form: DecodedText;
  #text: string;

  /** Throws if the file has a mistake that keeps it from being changed safely. */
  constructor(root: string) {
    const path = join(root, SETTINGS_FILE);
    this.#path = ifPresent(() => realpathSync(path)) ?? path;
    this.#bytes = this.read();
    this.#form = decodeText(this.#bytes);
    const { raw, text, lineEnd, problem } = this.#form;
    const error = problem ?? parseJsonc(text).error;
    if (error) throw unusable(error);
    this.#text = parseTree(raw) ? raw : `${raw}${raw.trim() && lineEnd}{${lineEnd}}${lineEnd}`;
    if (this.find()?.type !== 'object') throw unusable('it must hold one object, {...}');
    if ((this.find('hook_grants')?.type ?? 'object') !== 'object') throw unusable('hook_grants must be an object');
  }

  /** The value under these keys. Of two properties with one name, the last counts. */
  find(...keys: string[]): Node | undefined {
    return keys.reduce(
      (object, key) => object?.children?.findLast(({ children }) => children?.[0]?.value === key)?.children?.[1],
      parseTree(this.#text, [], { allowTrailingComma: true }),
    );
  }

  /** A node is of no use after a change at or before its place. */
  replace({ offset, length }: Node, content: string): void {
    this.#text = this.#text.slice(0, offset) + content + this.#text.slice(offset + length);
  }

  /** Adds to a hook's entry in `hook_grants`, or makes one. A list gains the items that it lacks. */
  addToGrant(file: string, grant: Entry): void {
    const [grants, entry] = [this.find('hook_grants'), this.find('hook_grants', file)];
    if (!entry) {
      const line = grantEntry(file, grant);
      this.append(grants ?? (this.find() as Node), grants ? [line] : ['"hook_grants": {', `  ${line}`, '}']);
      return;
    }
    const [fault] = readGrants({ [file]: getNodeValue(entry) })?.faults ?? [];
    if (fault) throw unusable(fault.replace(/\.$/, ''));
    for (const [key, value] of Object.entries(grant)) {
      const present = () => this.find('hook_grants', file, key) as Node;
      if (!present()) this.append(this.find('hook_grants', file) as Node, [`"${key}": ${JSON.stringify(value)}`]);
      else if (!Array.isArray(value)) this.replace(present(), JSON.stringify(value));
      else
        for (const item of value)
          if (!getNodeValue(present()).includes(item)) this.append(present(), [JSON.stringify(item)]);
    }
  }

  /** Undoes `addToGrant`. A key that had another value before goes altogether. */
  removeFromGrant(file: string, grant: Entry): void {
    for (const [key, value] of Object.entries(grant)) {
      const items = Array.isArray(value) ? (this.find('hook_grants', file, key)?.children ?? []) : [];
      const going = items.filter((item) => (value as unknown[]).includes(item.value));
      const property = this.find('hook_grants', file, key)?.parent;
      if (property && going.length === items.length) this.remove(property);
      else for (const item of going.reverse()) this.remove(item);
    }
  }

  stage(): StagedSettings {
    const temporary = temporaryBeside(this.#path);
    const discard = (): void => rmSync(temporary, { force: true });
    try {
      mkdirSync(dirname(this.#path), { recursive: true });
      writeFileSync(temporary, encodeText(this.#text, this.#form), { mode: statOf(this.#path)?.mode, flush: true });
    } catch (error) {
      if (statOf(temporary)) discard();
      throw error;
    }
    const swap = (): void => {
      if (!this.read().equals(this.#bytes)) throw unusable('it has changed meanwhile. Try again');
      renameSync(temporary, this.#path);
    };
    return { swap, discard };
  }

  save(): void {
    const { swap, discard } = this.stage();
    try {
      swap();
    } finally {
      discard();
    }
  }

  private read(): Buffer {
    return ifPresent(() => readLimited(this.#path, limits.settingsFile)) ?? Buffer.of();
  }

  /** Appends to an object or a list. The library's own insertion would move a comment away from the line that it is about. */
  private append(parent: Node, lines: string[]): void {
    const text = this.#text;
    const last = parent.children?.at(-1);
    const [from, bracket] = [last ? last.offset + last.length : parent.offset + 1, parent.offset + parent.length - 1];
    const gap = text.slice(from, bracket);
    const comma = last && !stripComments(gap).includes(',') ? ',' : '';
    // Where the last line ends with a comma, the new one does too, so that another can be typed below it.
    const ending = last && !comma ? ',' : '';
    const comments = gap.trimEnd();
    const space = gap.slice(comments.length);
    const indentAt = (offset: number): string => /^[ \t]*/.exec(text.slice(lineStart(text, offset)))?.[0] ?? '';
    const isOnOwnLine = last && lineStart(text, last.offset) > parent.offset;
    const indent = isOnOwnLine ? indentAt(last.offset) : `${indentAt(parent.offset)}  `;
    const isSpread = /[\r\n]/.test(space);
    const added = lines
      .map((line) => (isSpread ? `${this.#form.lineEnd}${indent}${line}` : ` ${line.trim()}`))
      .join('');
    const end = space || (parent.type === 'object' ? ' ' : '');
    this.#text = `${text.slice(0, from)}${comma}${comments}${added}${ending}${end}${text.slice(bracket)}`;
  }

  /** Removes a property or an item with one comma. The library's own removal would take comments along. */
  private remove({ offset, length }: Node): void {
    const text = this.#text;
    // Comments become spaces, so that a comma in one is not found.
    const code = blankComments(text);
    const end = offset + length;
    const after = /^\s*,/.exec(code.slice(end))?.[0].length;
    const before = /,\s*$/.exec(code.slice(0, offset))?.index;
    const [head, tail] = [text.slice(0, offset), text.slice(end)];
    if (after) this.#text = head + tail.slice(0, after - 1) + tail.slice(after).replace(/^ +(?=["\]}])/, '');
    else if (before === undefined) this.#text = head + tail;
    else this.#text = head.slice(0, before) + head.slice(before + 1).replace(/^ +$/, '') + tail;
  }
}

/** A hook's entry in `hook_grants`, on one line. */
export function grantEntry(file: string, grant: Entry): string {
  const properties = Object.entries(grant).map(([key, value]) => `"${key}": ${JSON.stringify(value)}`);
  return `${JSON.stringify(file)}: { ${properties.join(', ')} }`;
}

function blankComments(text: string): string {
  return text.replace(/"(?:\\.|[^"\\])*"|\/\/[^\r\n]*|\/\*.*?\*\//gs, (found) =>
    found[0] === '"' ? found : ' '.repeat(found.length),
  );
}

function unusable(cause: string): Error {
  return new Error(`Nothing is changed, because the grant can't be written into ${SETTINGS_FILE}: ${cause}.`);
}

function lineStart(text: string, offset: number): number {
  return Math.max(text.lastIndexOf('\n', offset), text.lastIndexOf('\r', offset)) + 1;
}
