import { rm } from 'node:fs/promises';
import * as z from 'zod';
import { KeyedQueue } from '../../support/keyed-queue.js';
import type { Store } from './store.js';

const VERSION = 2;

/** How the prompts of opencode's title and summary requests begin. Format 1 could take such a request for the chat. */
const HOUSEKEEPING =
  /(^|\n)(You are a title generator|You name conversations|You are a context summarization agent|Summarize what was done in this conversation|You are a helpful AI assistant tasked with summarizing conversations)/;

const promptSchema = z.object({ text: z.string(), append: z.boolean() });

const currentSchema = z.object({
  version: z.literal(VERSION),
  /**
   * The hooks' frozen text for each agent; null where they gave none. A string is from format 1, and may have opencode's
   * prompt in it, which the agent's next request tells.
   */
  prompts: z.record(z.string(), z.union([promptSchema, z.string()]).nullable()),
  /** The latest beat's system prompt, which goes before a frozen one. */
  beatPrompt: promptSchema.optional(),
  /** The last notification that the session has had. Only a managed session has this. */
  cursor: z.number().optional(),
  /** Texts for the next turn, from `recover` and from a rollback. */
  notes: z.array(z.string()),
  continues: z.number(),
});

const firstSchema = currentSchema.extend({
  version: z.literal(1),
  prompts: z.record(z.string(), z.string().nullable()),
  beatPrompt: z.string().optional(),
});

const recordSchema = z
  .discriminatedUnion('version', [currentSchema, firstSchema])
  .transform((record): SessionRecord => {
    if (record.version === VERSION) return record;
    const { prompts, beatPrompt, ...rest } = record;
    return {
      ...rest,
      version: VERSION,
      prompts: Object.fromEntries(Object.entries(prompts).filter(([, text]) => !isHousekeeping(text ?? ''))),
      ...(beatPrompt !== undefined && { beatPrompt: { text: beatPrompt, append: false } }),
    };
  });

/** A chat's prompt has opencode's environment block, and may quote such a sentence after it. */
function isHousekeeping(text: string): boolean {
  return HOUSEKEEPING.test(text.split('<env>')[0] ?? '');
}

export type SessionRecord = z.infer<typeof currentSchema>;

export function isManaged(record: SessionRecord): boolean {
  return record.cursor !== undefined;
}

/** What outlives a session's actor, one file a session. */
export class SessionRecords {
  readonly #queue = new KeyedQueue();

  constructor(private readonly store: Store) {}

  read(id: string): SessionRecord {
    return this.store.read(this.path(id), recordSchema) ?? SessionRecords.blank();
  }

  write(id: string, record: SessionRecord): Promise<void> {
    return this.#queue.run(id, () => this.store.write(this.path(id), record));
  }

  remove(id: string): Promise<void> {
    return this.#queue.run(id, () => rm(this.path(id), { force: true }));
  }

  static blank(): SessionRecord {
    return { version: VERSION, prompts: {}, notes: [], continues: 0 };
  }

  private path(id: string): string {
    return this.store.recordPath('sessions', id);
  }
}
