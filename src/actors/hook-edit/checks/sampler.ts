import { setTimeout as sleep } from 'node:timers/promises';
import type { Hook } from '../../../hooks/hooks.js';
import type { HookRun } from '../../../hooks/running/run-hook.js';
import { problemOf } from '../../../hooks/running/run-hook.js';
import { LULL } from '../../../machines/lull.js';
import { hashOf } from '../../../support/files.js';
import { limits } from '../../../support/limits.js';
import type { Sample } from '../../../workspace/records/samples.js';
import type { BaseServices } from '../../base-services.js';

type Fields = Sample['fields'];

const SHAPE_DEPTH = 6;
/** Only this many items at the end of a list count for its shape. */
const SHAPE_ITEMS = 8;

/** Records the inputs on which hooks succeed. It saves them after a pause, so that no turn waits for that. */
export class Sampler {
  readonly #noted: Array<{ run: HookRun; fields: Fields }> = [];

  constructor(private readonly services: BaseServices) {}

  note({ registration }: Hook, run: HookRun, given: object): void {
    if (run.stage === 'discover' || registration.rehearse?.length === 0) return;
    if (run.outcome !== 'ok' && !problemOf(run)) return;
    const fields: Fields = { ...given };
    // The host goes on to change a call's arguments in place.
    if (typeof fields.args === 'object' && fields.args && !Array.isArray(fields.args)) fields.args = { ...fields.args };
    if (this.#noted.push({ run, fields }) === 1) this.services.background.track('keep a sample', this.save());
  }

  /** Saves what has been noted, without waiting. */
  async flush(): Promise<void> {
    const noted = this.#noted.splice(0);
    const batches = new Map(noted.map(({ run }) => [`${run.stage} ${run.file}`, run]));
    await Promise.all(
      [...batches.values()].map(({ file, stage, outcome: last }) => {
        const good = noted.filter(({ run }) => run.file === file && run.stage === stage && run.outcome === 'ok');
        return this.services.workspace.samples.offer(file, stage, good.flatMap(toSample), last !== 'ok');
      }),
    );
  }

  private async save(): Promise<void> {
    await sleep(LULL);
    await this.flush();
  }
}

function toSample({ run, fields: whole }: { run: HookRun; fields: Fields }): Sample[] {
  const fields = fitted(whole);
  if (!fields) return [];
  const group = String(fields.tool ?? (fields.session as { agent?: string } | undefined)?.agent ?? '');
  const kind = hashOf(Buffer.from(`${group} ${shapeOf(fields)} ${Object.keys(run.result)}`)).slice(0, 16);
  return [{ time: Date.now(), group, kind, fields }];
}

/** Copies an input, and drops the older part of its lists, such as the history, until it fits. It may never fit. */
function fitted(fields: Fields): Fields | undefined {
  const text = JSON.stringify(fields);
  if (Buffer.byteLength(text) <= limits.sample) return JSON.parse(text);
  const long = Object.entries(fields).filter(
    ([key, value]) => key !== 'system' && Array.isArray(value) && value.length > 1,
  );
  const halved = (long as Array<[string, unknown[]]>).map(([key, list]) => [
    key,
    list.slice(Math.ceil(list.length / 2)),
  ]);
  return halved.length > 0 ? fitted({ ...fields, ...Object.fromEntries(halved) }) : undefined;
}

/** Sums up what a bug is likely to depend on: the keys, their types, and whether a text is empty, multi-line or not ASCII. */
function shapeOf(value: unknown, depth = SHAPE_DEPTH): string {
  if (typeof value === 'string')
    return [value === '', value.includes('\n'), /[^\0-~]/.test(value)].map(Number).join('');
  if (typeof value !== 'object' || value === null)
    return typeof value === 'number' ? String(Math.sign(value)) : String(value);
  if (depth === 0) return '?';
  if (Array.isArray(value))
    return `[${[...new Set(value.slice(-SHAPE_ITEMS).map((item) => shapeOf(item, depth - 1)))].sort()}]`;
  return `{${Object.entries(value)
    .map(([key, each]) => `${key}:${shapeOf(each, depth - 1)}`)
    .sort()}}`;
}
