import { statSync } from 'node:fs';
import type { SyntaxNode } from 'unbash';
import { shellLimits } from '../limits.js';
import { absolute, attempt } from '../paths.js';
import { pathIn, readArguments, type Word } from './words.js';

/** The folders that a shell may be in. There are several after a `cd` that may not have run. */
export type Folders = readonly Word[];

/** What one shell process remembers from command to command. */
export class Shell {
  #previous: Folders | undefined;
  #pushed: Folders[] = [];

  constructor(
    public folders: Folders,
    readonly functions = new Map<string, SyntaxNode>(),
  ) {}

  /** A copy, whose `cd` leaves this shell where it is. */
  subshell(folder?: Word): Shell {
    return new Shell(folder ? this.resolve(folder) : this.folders, this.functions);
  }

  /** Each absolute path that a word may mean here. */
  resolve(word: Word): Word[] {
    return distinct(
      this.folders.map((folder) => {
        const { text, isKnown } = pathIn(word, folder.text);
        const isAnchored = /^([/~]|\$\{?HOME)/.test(word.text);
        return { text: absolute(folder.text, text), isKnown: isKnown && (isAnchored || folder.isKnown) };
      }),
    );
  }

  isFolder(word: Word): boolean {
    return this.resolve(word).some(({ text }) => attempt(() => statSync(text).isDirectory()));
  }

  /** Follows `cd`, `pushd` and `popd`, which are taken to succeed. */
  follow(name: string, args: Word[]): void {
    if (name !== 'cd' && name !== 'pushd' && name !== 'popd') return;
    const [target = { text: '~', isKnown: true }] = readArguments(args).operands;
    const from = this.folders;
    // Where the way is not known, the folder that was last known is the best guess.
    const lost = from.map(({ text }) => ({ text, isKnown: false }));
    if (name === 'popd') this.folders = this.#pushed.pop() ?? from;
    else if (target.text === '-') this.folders = this.#previous ?? lost;
    else this.folders = pathIn(target, '').isKnown ? this.resolve(target) : lost;
    if (name === 'pushd') this.#pushed.push(from);
    this.#previous = from;
  }

  mayAlsoBeIn(folders: Folders): void {
    if (folders === this.folders) return;
    const all = distinct([...this.folders, ...folders]);
    const isTooMany = all.length > shellLimits.folders;
    this.folders = isTooMany ? all.slice(0, shellLimits.folders).map(({ text }) => ({ text, isKnown: false })) : all;
  }
}

function distinct(paths: Word[]): Word[] {
  return [...new Map(paths.map((path) => [`${path.isKnown}${path.text}`, path])).values()];
}
