import {
  appendFileSync,
  existsSync,
  linkSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  unlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../../support/errors.js';
import { hashOf, namesIn, statOf, temporaryBeside } from '../../support/files.js';
import { isAlive } from '../../support/processes.js';
import { attempt } from '../tool-call/paths.js';
import { ruleLimits } from './limits.js';

/** git leaves this folder out, and confined hooks can't read it. */
export const STORE_FOLDER = 'state/evolve/rules';

/** Another format gets another folder, so no version ever misreads the files of another. */
const VERSION = 'v1';

/** How many files each folder keeps. The oldest make room. An approval or a count is never dropped. */
const FOLDERS = {
  approved: Infinity,
  stopped: Infinity,
  passes: ruleLimits.storedFiles,
  prompts: ruleLimits.storedFiles,
  told: ruleLimits.storedFiles,
  lifted: ruleLimits.storedFiles,
  turns: ruleLimits.projects,
  projects: ruleLimits.projects,
  calls: 2 * ruleLimits.projects,
};

type Folder = keyof typeof FOLDERS;

/** What the hook remembers, which only the owner can read. Several runs use it at once, so each change is one step. */
export class Store {
  constructor(private readonly workspace: string) {}

  file(folder: Folder, ...key: string[]): StoredFile {
    const name = hashOf(Buffer.from(JSON.stringify(key))).slice(0, 32);
    return new StoredFile(join(this.workspace, STORE_FOLDER, VERSION, folder, name), FOLDERS[folder]);
  }

  /** Waits until no other run holds this key, or until the deadline. Gives the function that lets go of it. */
  async lock(key: string, deadline: number): Promise<() => void> {
    const file = this.file('turns', key, 'lock');
    const isHeld = (): boolean => {
      const holder = file.read<{ pid: number; deadline: number }>();
      return holder !== undefined && holder.deadline > Date.now() && isAlive(holder.pid);
    };
    while (isHeld() && Date.now() < deadline) await sleep(100);
    attempt(() => file.write({ pid: process.pid, deadline }));
    return () => void file.remove();
  }

  all(folder: Folder): StoredFile[] {
    return filesIn(join(this.workspace, STORE_FOLDER, VERSION, folder)).map((path) => new StoredFile(path, Infinity));
  }
}

export class StoredFile {
  constructor(
    readonly path: string,
    private readonly mostInFolder: number,
  ) {}

  get stats() {
    return statOf(this.path);
  }

  /** Gives nothing for a file that is missing or damaged. */
  read<Value>(): Value | undefined {
    return attempt(() => JSON.parse(readFileSync(this.path, 'utf8')) ?? undefined);
  }

  /** The values that `appendLine` has added. A line that a crash has cut short is left out. */
  readLines<Value>(): Value[] {
    const lines = attempt(() => readFileSync(this.path, 'utf8').split('\n')) ?? [];
    return lines.flatMap((line) => (line && attempt((): Value[] => [JSON.parse(line)])) || []);
  }

  write(value: unknown): void {
    renameSync(this.#draft(value), this.path);
  }

  /** Of several runs that write at once, the first one counts. */
  writeUnlessPresent(value: unknown): void {
    const draft = this.#draft(value);
    try {
      linkSync(draft, this.path);
    } catch (error) {
      // Some file systems have no hard links.
      if (codeOf(error) !== 'EEXIST' && !existsSync(this.path)) renameSync(draft, this.path);
    }
    rmSync(draft, { force: true });
  }

  append(text: string): void {
    this.#makeRoom();
    appendFileSync(this.path, text, { mode: 0o600 });
  }

  appendLine(value: unknown): void {
    this.append(`${JSON.stringify(value)}\n`);
  }

  /** Gives whether this run removed it. Of several that try, only one does. */
  remove(): boolean {
    return attempt(() => unlinkSync(this.path) ?? true) ?? false;
  }

  #draft(value: unknown): string {
    this.#makeRoom();
    const draft = temporaryBeside(this.path);
    writeFileSync(draft, JSON.stringify(value), { mode: 0o600 });
    return draft;
  }

  #makeRoom(): void {
    if (existsSync(this.path)) return;
    mkdirSync(dirname(this.path), { recursive: true, mode: 0o700 });
    const files = this.mostInFolder === Infinity ? [] : filesIn(dirname(this.path));
    if (files.length < this.mostInFolder) return;
    const byAge = files.map((path) => ({ path, time: statOf(path)?.mtimeMs ?? 0 })).sort((a, b) => a.time - b.time);
    for (const { path } of byAge.slice(0, Math.ceil(files.length / 10))) rmSync(path, { force: true });
  }
}

function filesIn(folder: string): string[] {
  return (attempt(() => namesIn(folder)) ?? []).map((name) => join(folder, name));
}
