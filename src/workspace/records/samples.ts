import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import * as z from 'zod';
import { namesIn } from '../../support/files.js';
import { limits } from '../../support/limits.js';
import { ensureFolderFor } from '../locate.js';
import type { Store } from './store.js';

const sampleSchema = z.object({
  time: z.number(),
  /** The tool, or else the agent. No group may crowd the others out. */
  group: z.string(),
  /** Samples have the same kind if their inputs and their answers have the same shape. */
  kind: z.string(),
  fields: z.record(z.string(), z.unknown()),
});

const recordSchema = z.object({
  samples: z.array(sampleSchema),
  /** The hook's latest run of this stage failed. */
  failing: z.boolean(),
});

/** An input on which a hook succeeded. */
export type Sample = z.infer<typeof sampleSchema>;
type SampleRecord = z.infer<typeof recordSchema>;

const OF_ONE_KIND = 2;
/** A sample this old gives way to a newer one of its kind. Younger ones stay, so that a busy hook causes few writes. */
const STALE_AFTER = 3_600_000;

/** What edits are rehearsed on: a few inputs for each hook and stage. They hold conversations, so only the user may read them. */
export class Samples {
  constructor(private readonly store: Store) {}

  /** The oldest first. */
  of(hook: string, stage: string): Sample[] {
    return this.read(hook, stage).samples;
  }

  /** The stages that a hook has been seen to run, and whether it failed the last time. */
  stagesOf(hook: string): Array<{ stage: string; failing: boolean }> {
    return namesIn(this.store.path('samples'))
      .filter((stage) => !stage.startsWith('.') && this.of(hook, stage).length > 0)
      .map((stage) => ({ stage, failing: this.read(hook, stage).failing }));
  }

  /** Keeps the offered samples that add something to those that are kept already. */
  offer(hook: string, stage: string, offered: Sample[], failing: boolean): Promise<void> {
    const most = stage.includes('tool') ? limits.toolSamples : limits.samples;
    const next = (): SampleRecord | undefined => {
      const record = this.read(hook, stage);
      const samples = offered.reduce((kept, sample) => admit(kept, sample, most), record.samples);
      if (samples === record.samples && (failing === record.failing || samples.length === 0)) return undefined;
      this.makeFolder();
      return { samples, failing };
    };
    // Most offers add nothing, which the cached record shows without reading the file.
    return this.at(hook, stage).update(next, () => next() !== undefined);
  }

  private read(hook: string, stage: string): SampleRecord {
    return this.at(hook, stage).read() ?? { samples: [], failing: false };
  }

  /** The folder's own ignore file keeps it out of any repository, such as one around the workspace. */
  private makeFolder(): void {
    const folder = this.store.path('samples');
    if (existsSync(folder)) return;
    ensureFolderFor(this.store.root, folder);
    mkdirSync(folder, { mode: 0o700, recursive: true });
    writeFileSync(this.store.path('samples', '.gitignore'), '*\n', { mode: 0o600 });
  }

  private at(hook: string, stage: string) {
    return this.store
      .folder(`samples/${stage}`, { version: 1, schema: recordSchema, mode: 0o600, cached: true })
      .at(hook);
  }
}

/** Gives `kept` itself if the sample is not wanted. */
function admit(kept: Sample[], sample: Sample, most: number): Sample[] {
  const count = (key: 'group' | 'kind', of: Sample): number => kept.filter((each) => each[key] === of[key]).length;
  const replacing = (old: Sample): Sample[] => [...kept.filter((each) => each !== old), sample];
  const ifStale = (old: Sample | undefined): Sample[] =>
    old && Math.abs(sample.time - old.time) > STALE_AFTER ? replacing(old) : kept;

  if (count('kind', sample) >= OF_ONE_KIND) return ifStale(kept.find(({ kind }) => kind === sample.kind));
  if (kept.length < most) return [...kept, sample];
  const [crowded = sample] = kept.toSorted(
    (a, b) => count('group', b) - count('group', a) || count('kind', b) - count('kind', a),
  );
  if (count('group', crowded) > count('group', sample) + 1) return replacing(crowded);
  const twin = kept.find((each) => count('kind', each) > 1);
  return twin && count('kind', sample) === 0
    ? replacing(twin)
    : ifStale(kept.find(({ group }) => group === sample.group) ?? kept[0]);
}
