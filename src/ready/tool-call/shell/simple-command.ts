import { basename } from 'node:path';
import type { SimpleCommand } from '../types.js';
import { joined, readArguments, type Word } from './words.js';

const GIT_VALUED = 'C c git-dir work-tree namespace config-env super-prefix attr-source';

/** Describes a command by its words, and the `variables` that are set before them. */
export function simpleCommand(program: Word, args: Word[], variables: Word[], folders: readonly Word[]): SimpleCommand {
  const name = basename(program.text);
  const plain = { ...program, text: name };
  const spellings = [
    [plain, ...(name === 'git' ? readArguments(args, GIT_VALUED, 'at-first-operand').operands : args)],
    [plain, ...args],
    [program, ...args],
    [...variables, program, ...args],
  ].map((words) => joined(words.filter(({ text, isKnown }) => text || isKnown)));
  return {
    name,
    words: [program, ...args].map(({ text }) => text),
    spellings: [...new Set(spellings)],
    hasUnknownWords: args.some(({ isKnown }) => !isKnown),
    folders: folders.map(({ text }) => text),
  };
}

/** `"$HOME"/bin/rm` is `rm` wherever the folder is, but `$tool` and `r?` can be anything. */
export function hasKnownName({ text, isKnown }: Word): boolean {
  return isKnown || /\/[\w.+-]+$/.test(text.slice(-256));
}
