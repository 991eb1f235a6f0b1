import { existsSync, mkdirSync, readFileSync, renameSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import * as z from 'zod';
import { ifPresent, messageOf } from '../../support/errors.js';
import { oneLine } from '../../support/strings.js';
import { writeAtomically } from '../files.js';
import { isWorkspace, STORE_FOLDER } from '../locate.js';
import { decodeText } from '../text.js';

/** The format of every JSON file in the store. A change to one needs a new number and a migration. */
export const FORMAT_VERSION = 1;

/** The schema of a stored file with these fields. */
export function versioned<Shape extends z.ZodRawShape>(shape: Shape) {
  return z.object({ version: z.literal(FORMAT_VERSION), ...shape });
}

/** Makes the folder for a file of ours, but never brings a deleted workspace back. */
export function ensureFolderFor(root: string, path: string): void {
  if (existsSync(dirname(path))) return;
  if (!isWorkspace(root)) throw new Error(`the workspace ${root} is gone`);
  mkdirSync(dirname(path), { recursive: true });
}

/** The plugin's own JSON files. */
export class Store {
  constructor(
    readonly root: string,
    private readonly log: { alert(message: string): void },
  ) {}

  path(...parts: string[]): string {
    return join(this.root, STORE_FOLDER, ...parts);
  }

  /** The path of the record called `key`, whatever characters the key has. */
  recordPath(folder: string, key: string): string {
    return this.path(folder, `${key.replace(/[%/\0]/g, (character) => encodeURIComponent(character))}.json`);
  }

  /** `undefined` if the file is missing, or corrupt: then it is set aside and reported. */
  read<T>(path: string, schema: z.ZodType<T>): T | undefined {
    const bytes = ifPresent(() => readFileSync(path));
    if (!bytes) return undefined;
    try {
      const { text, problem } = decodeText(bytes);
      if (problem) throw new Error(problem);
      return schema.parse(JSON.parse(text));
    } catch (error) {
      this.setAside(path, error instanceof z.ZodError ? z.prettifyError(error) : messageOf(error));
      return undefined;
    }
  }

  async write(path: string, value: object, mode?: number): Promise<void> {
    ensureFolderFor(this.root, path);
    await writeAtomically(path, `${JSON.stringify(value, null, 2)}\n`, mode);
  }

  private setAside(path: string, cause: string): void {
    const aside = `${path}.corrupt-${Date.now()}`;
    ifPresent(() => renameSync(path, aside));
    const [name, kept] = [path, aside].map((file) => relative(this.root, file));
    this.log.alert(`${name} is corrupt (${oneLine(cause)}). It is kept as ${kept}, and a new one is started.`);
  }
}
