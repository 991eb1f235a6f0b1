import { lstat, mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { hashOf, signatureOf } from '../../support/files.js';
import { modeOf, toEditable } from './editable.js';
import { copyWorkspace, makeScratch, removeScratch } from './scratch-copy.js';

/** A copy of a workspace in which things are tried, one after another, each from the same start. */
export class Scratch {
  /** A fingerprint of each entry of the top folder, as it was copied. */
  #fingerprints = new Map<string, string>();

  private constructor(
    readonly root: string,
    readonly folder: string,
  ) {}

  /** Makes an empty folder, into which `fill` copies the workspace. */
  static async of(root: string): Promise<Scratch> {
    return new Scratch(root, await makeScratch());
  }

  async fill(signal?: AbortSignal): Promise<void> {
    await copyWorkspace(this.root, this.folder, signal);
    this.#fingerprints = await this.fingerprints();
  }

  /** Undoes what has run here. Only the entries that it touched are copied again. */
  async reset(signal?: AbortSignal): Promise<void> {
    const now = await this.fingerprints();
    const names = new Set([...now.keys(), ...this.#fingerprints.keys()]);
    const touched = [...names].filter((name) => now.get(name) !== this.#fingerprints.get(name));
    for (const name of touched) await removeScratch(join(this.folder, name));
    await copyWorkspace(this.root, this.folder, signal, touched);
    for (const name of touched) now.delete(name);
    this.#fingerprints = new Map([...now, ...(await this.fingerprints(touched))]);
  }

  /** Gives a hook or a prompt this content, or removes it if there is none. */
  async put(file: string, content: Buffer | undefined): Promise<void> {
    const path = join(this.folder, file);
    await rm(path, { force: true });
    await mkdir(dirname(path), { recursive: true });
    if (content) await writeFile(path, content, { mode: modeOf(toEditable(this.root, file)) });
  }

  remove(): Promise<void> {
    return removeScratch(this.folder);
  }

  private async fingerprints(only?: string[]): Promise<Map<string, string>> {
    const names = (await readdir(this.folder)).filter((name) => only?.includes(name) ?? true);
    const entry = async (name: string) => [name, await fingerprint(join(this.folder, name))] as const;
    return new Map(await Promise.all(names.map(entry)));
  }
}

/** Python's caches don't count: any run rewrites them, all over a virtual environment. */
async function fingerprint(path: string): Promise<string> {
  const stats = await lstat(path).catch(() => undefined);
  if (!stats?.isDirectory()) return signatureOf(stats);
  const names = (await readdir(path).catch(() => ['?'])).filter((name) => name !== '__pycache__').sort();
  const inside = await Promise.all(names.map((name) => fingerprint(join(path, name))));
  return hashOf(Buffer.from(JSON.stringify([stats.mode, names, inside])));
}
