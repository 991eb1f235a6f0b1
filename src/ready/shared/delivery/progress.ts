import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Report } from '../../../protocol/shapes.js';

/** How to go on where the hook's earlier version, in Python, has stopped. It cut a report into other parts. */
export interface PythonCopy {
  file: string;
  /** Reads that file. Each key is a report's id, a slash, and the number of a part that went out. */
  read(text: string): { keys: string[]; notBefore?: number };
  /** Gives what was left of a text after its first part. */
  afterFirstPart(text: string): string;
}

interface Sent {
  parts: number;
  byPython?: number;
}

const VERSION = 1;
/** A time that is further off was set by a clock that has been put back since. */
const LONGEST_PAUSE = 3_600_000;
/** The inbox holds no more, so older entries are of reports that will not come again. */
const MOST_REPORTS = 200;

/** A run that fails is given the same reports again. This keeps how much of each went out, and when the next request may. */
export class Progress {
  notBefore = 0;
  readonly #file: string;
  readonly #sent = new Map<string, Sent>();

  constructor(
    hook: string,
    private readonly python: PythonCopy,
  ) {
    this.#file = `data/${hook}-delivery.json`;
    ignoringFailure(() => {
      const { keys, notBefore = 0 } = python.read(readFileSync(python.file, 'utf8'));
      for (const id of keys.map((key) => key.replace(/\/\d+$/, '')))
        this.#sent.set(id, { parts: 0, byPython: (this.#sent.get(id)?.byPython ?? 0) + 1 });
      this.notBefore = notBefore;
    });
    ignoringFailure(() => {
      const { version, sent, notBefore } = JSON.parse(readFileSync(this.#file, 'utf8'));
      if (version !== VERSION) return;
      for (const [id, entry] of Object.entries<Sent>(sent)) if (entry.parts >= 0) this.#sent.set(id, entry);
      this.notBefore = notBefore;
    });
    if (!(this.notBefore < Date.now() + LONGEST_PAUSE)) this.notBefore = 0;
  }

  /** The report's text, without what the Python copy has sent of it. */
  textOf({ id, message }: Report): string {
    // Half of a surrogate pair is no UTF-8.
    let text = message.replace(/\p{Cs}/gu, '\ufffd');
    for (let left = this.#sent.get(id)?.byPython ?? 0; left > 0 && text; left--)
      text = this.python.afterFirstPart(text);
    return text;
  }

  partsSent({ id }: Report): number {
    return this.#sent.get(id)?.parts ?? 0;
  }

  note(report: Report, { isTaken, pause }: { isTaken: boolean; pause: number }): void {
    if (isTaken) this.#sent.set(report.id, { ...this.#sent.get(report.id), parts: this.partsSent(report) + 1 });
    this.notBefore = Date.now() + pause;
    this.save();
  }

  forget(reports: Report[]): void {
    for (const { id } of reports) this.#sent.delete(id);
    this.save();
  }

  private save(): void {
    const sent = Object.fromEntries([...this.#sent].slice(-MOST_REPORTS));
    ignoringFailure(() => {
      if (this.#sent.size === 0 && this.notBefore <= Date.now()) rmSync(this.#file, { force: true });
      else replaceFile(this.#file, JSON.stringify({ version: VERSION, sent, notBefore: this.notBefore }));
      rmSync(this.python.file, { force: true });
    });
  }
}

/** Other hooks may write in `data/` too, so this follows no link. */
function replaceFile(path: string, text: string): void {
  const draft = `${path}.tmp`;
  mkdirSync(dirname(path), { recursive: true });
  rmSync(draft, { force: true });
  writeFileSync(draft, text, { flag: 'wx' });
  renameSync(draft, path);
}

function ignoringFailure(work: () => void): void {
  try {
    work();
  } catch {
    // The worst that follows from a file that can't be read or written is a message that comes twice.
  }
}
