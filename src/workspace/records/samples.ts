import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import * as z from 'zod';
import { KeyedQueue } from '../../support/keyed-queue.js';
import { limits } from '../../support/limits.js';
import { namesIn, signatureOf, statOf } from '../files.js';
import { ensureFolderFor, FORMAT_VERSION, type Store, versioned } from './store.js';

const sampleSchema = z.object({
  time: z.number(),
  /** The tool, or else the agent. No group may crowd the others out. */
  group: z.string(),
  /** The same for inputs of one shape, with answers of one shape. */
  kind: z.string(),
  fields: z.record(z.string(), z.unknown()),
});

const recordSchema = versioned({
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
  readonly #queue = new KeyedQueue();
  readonly #cache = new Map<string, { signature: string; record: SampleRecord }>();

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

  /** Keeps those that add something. */
  offer(hook: string, stage: string, offered: Sample[], failing: boolean): Promise<void> {
    const path = this.path(hook, stage);
    const most = stage.includes('tool') ? limits.toolSamples : limits.samples;
    return this.#queue.run(path, async () => {
      const record = this.read(hook, stage);
      const samples = offered.reduce((kept, sample) => admit(kept, sample, most), record.samples);
      if (samples === record.samples && (failing === record.failing || samples.length === 0)) return;
      this.makeFolder();
      await this.store.write(path, { version: FORMAT_VERSION, samples, failing }, 0o600);
    });
  }

  private read(hook: string, stage: string): SampleRecord {
    const path = this.path(hook, stage);
    const signature = signatureOf(statOf(path));
    const cached = this.#cache.get(path);
    if (cached?.signature === signature) return cached.record;
    const record = this.store.read(path, recordSchema) ?? { version: FORMAT_VERSION, samples: [], failing: false };
    this.#cache.set(path, { signature, record });
    return record;
  }

  /** Its own ignore file keeps it out of any repository, such as one around the workspace. */
  private makeFolder(): void {
    const folder = this.store.path('samples');
    if (existsSync(folder)) return;
    ensureFolderFor(this.store.root, folder);
    mkdirSync(folder, { mode: 0o700, recursive: true });
    writeFileSync(this.store.path('samples', '.gitignore'), '*\n', { mode: 0o600 });
  }

  private path(hook: string, stage: string): string {
    return this.store.recordPath(`samples/${stage}`, hook);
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
