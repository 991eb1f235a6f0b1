import { basename, join } from 'node:path';
import type { Change } from '../types.js';
import { hasOption, readArguments, valueIn, type Word } from './words.js';

type Written = [file: Word, change: Change];

/** The files that a few common programs write. `input` is what the program reads, if that is known. */
export function filesWrittenBy(
  name: string,
  args: Word[],
  input: string | undefined,
  isFolder: (path: Word) => boolean,
): Written[] {
  const each = (files: Word[], change: Change): Written[] => files.map((file) => [file, change]);
  switch (name) {
    case 'tee': {
      const given = readArguments(args);
      return each(given.operands, { kind: hasOption(given, 'a append') ? 'append' : 'replace', text: input });
    }
    case 'sed':
    case 'gsed':
    case 'perl': {
      const scripts = name === 'perl' ? 'e E' : 'e expression f file';
      // The sed of macOS takes the backup's ending as an argument of its own, which is mostly empty.
      const given = readArguments(
        args.filter(({ text }) => text),
        name === 'perl' ? `${scripts} I M m` : scripts,
      );
      const files = given.operands.slice(hasOption(given, scripts) ? 0 : 1);
      return hasOption(given, 'i in-place') ? each(files, { kind: 'replace' }) : [];
    }
    case 'cp':
    case 'mv': {
      const given = readArguments(args, 't target-directory S suffix');
      const named = valueIn(given, 't target-directory');
      const [sources, target] = named ? [given.operands, named] : [given.operands.slice(0, -1), given.operands.at(-1)];
      if (!target || sources.length === 0) return [];
      const isInto = named || sources.length > 1 || target.text.endsWith('/') || isFolder(target);
      const targets =
        isInto && !hasOption(given, 'T no-target-directory')
          ? sources.map((source) => inside(target, source))
          : [target];
      return [...each(name === 'mv' ? sources : [], { kind: 'delete' }), ...each(targets, { kind: 'replace' })];
    }
    case 'rm':
    case 'unlink':
      return each(readArguments(args).operands, { kind: 'delete' });
    case 'touch':
      return each(readArguments(args, 'd date r reference t').operands, { kind: 'append', text: '' });
    case 'truncate':
      return each(readArguments(args, 's size r reference').operands, { kind: 'replace' });
    case 'dd': {
      const files = args
        .filter(({ text }) => text.startsWith('of='))
        .map((word) => ({ ...word, text: word.text.slice(3) }));
      return each(files, { kind: 'replace', text: input });
    }
    default:
      return [];
  }
}

function inside(folder: Word, file: Word): Word {
  return { text: join(folder.text, basename(file.text)), isKnown: folder.isKnown && file.isKnown };
}
