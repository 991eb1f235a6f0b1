import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../tool-call/paths.js';
import { isObject, type Json, jsonLine } from './json.js';

/** This folder is not committed, and a confined hook can neither read nor change it. */
const FOLDER = 'state/evolve/claude-code';
const WEEK = 7 * 24 * 3600 * 1000;

interface Kept {
  /** Why a command has ended the turn, until the next message. */
  halt: string;
  /** The id of the opencode process in which SessionStart last fired, or that a summary has been made since. */
  started: number | 'compacted';
  /** What PreToolUse has left for the later stages of a call. */
  [call: `call-${string}`]: { allow: string; context: string };
  /** A call that PreToolUse has let through, until its end is known. */
  [call: `begun-${string}`]: { args: Json };
}

/** The name under which something is kept for one call. An id alone may repeat. */
export function callKey<Kind extends 'call' | 'begun'>(
  kind: Kind,
  tool: string,
  id?: string,
  args?: unknown,
): `${Kind}-${string}` {
  const sorted = (_: string, value: unknown) =>
    isObject(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;
  return `${kind}-${digest(JSON.stringify([tool, id, args], sorted))}`;
}

/** What is remembered of a session from one run of the hook to the next. Commands must run on a full disk too, so nothing throws. */
export class Memory {
  readonly #all: string;
  readonly #folder: string;

  /** A session that has no commands to run needs nothing written. */
  constructor(
    workspace: string,
    session: string,
    private readonly isNeeded = true,
  ) {
    this.#all = join(workspace, FOLDER);
    this.#folder = join(this.#all, digest(session));
  }

  pathOf(name: string): string {
    return join(this.#folder, name);
  }

  keep<Name extends keyof Kept>(name: Name, value: Kept[Name]): void {
    this.write(name, jsonLine(value));
  }

  recall<Name extends keyof Kept>(name: Name): Kept[Name] | undefined {
    return attempt(() => JSON.parse(readFileSync(this.pathOf(name), 'utf8')));
  }

  take<Name extends keyof Kept>(name: Name): Kept[Name] | undefined {
    const value = this.recall(name);
    if (value !== undefined) attempt(() => rmSync(this.pathOf(name)));
    return value;
  }

  /** Replaces a file in one step. */
  write(name: string, text: string): void {
    if (!this.isNeeded) return;
    attempt(() => {
      if (!existsSync(this.#folder)) {
        mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
        for (const each of readdirSync(this.#all)) forgetIfOld(join(this.#all, each));
      }
      const draft = this.pathOf(`draft-${process.pid}`);
      writeFileSync(draft, text);
      renameSync(draft, this.pathOf(name));
    });
  }

  /** Whether no session has asked this about the subject within a week. */
  isNews(subject: string): boolean {
    const mark = join(this.#all, `reported-${digest(subject)}`);
    forgetIfOld(mark);
    return attempt(() => mkdirSync(mark, { recursive: true, mode: 0o700 })) !== undefined;
  }
}

function forgetIfOld(folder: string): void {
  attempt(() => statSync(folder).mtimeMs < Date.now() - WEEK && rmSync(folder, { recursive: true }));
}

const digest = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 24);
