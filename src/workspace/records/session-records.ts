import * as z from 'zod';
import type { RecordFolder, Store } from './store.js';

/** How the prompts of opencode's title and summary requests begin. Format 1 could take such a request for the chat. */
const HOUSEKEEPING =
  /(^|\n)(You are a title generator|You name conversations|You are a context summarization agent|Summarize what was done in this conversation|You are a helpful AI assistant tasked with summarizing conversations)/;

const promptSchema = z.object({ text: z.string(), append: z.boolean() });

const schema = z.object({
  /**
   * The system prompt that the hooks gave for each agent, frozen for the session, or null where they gave none. A plain
   * string is from format 1. It may include opencode's own prompt, which only the agent's next request can show.
   */
  prompts: z.record(z.string(), z.union([promptSchema, z.string()]).nullable()),
  /** The latest beat's system prompt, which is used in place of a frozen one. */
  beatPrompt: promptSchema.optional(),
  /** The number of the last notification that the session has had. Only a session that hooks apply to has one. */
  cursor: z.number().optional(),
  /** Texts for the next turn, from `recover` and from a rollback. */
  notes: z.array(z.string()),
  continues: z.number(),
  /** The run that the session's turns belong to. It is null once a person has spoken there. */
  run: z.union([z.literal('heartbeat'), z.templateLiteral(['job:', z.string()])]).nullish(),
  /** The job for which the session was made. */
  job: z.string().optional(),
  /** The notifications and notes that entered with the latest messages. A `receipt` is the host's name for a message. */
  carried: z.array(z.object({ receipt: z.string(), texts: z.array(z.string()) })).optional(),
});

const format1Schema = schema.extend({
  prompts: z.record(z.string(), z.string().nullable()),
  beatPrompt: z.string().optional(),
});

function fromFormat1(fields: unknown): SessionRecord {
  const { prompts, beatPrompt, ...rest } = format1Schema.parse(fields);
  return {
    ...rest,
    prompts: Object.fromEntries(Object.entries(prompts).filter(([, text]) => !isHousekeeping(text ?? ''))),
    ...(beatPrompt !== undefined && { beatPrompt: { text: beatPrompt, append: false } }),
  };
}

/** Only the text before opencode's environment block counts, since a chat's prompt may quote such a sentence after it. */
function isHousekeeping(text: string): boolean {
  return HOUSEKEEPING.test(text.split('<env>')[0] ?? '');
}

export type SessionRecord = z.infer<typeof schema>;

const BY_GRANT = ', by the grant of ';

/** The key in `prompts` of what these hooks have given an agent that is not one of the workspace's. */
export const grantedPromptKey = (agent: string, files: string[]): string => agent + BY_GRANT + files.join(' and ');

export const isGrantedPromptKey = (key: string): boolean => key.includes(BY_GRANT);

/** The agent that got a prompt last, for a session of which opencode names none. */
export function lastAgentOf({ prompts }: SessionRecord): string {
  return Object.keys(prompts).at(-1)?.split(BY_GRANT)[0] ?? '';
}

export function isManaged(record: SessionRecord): boolean {
  return record.cursor !== undefined;
}

/** Keeps what must outlive a session's actor, in one file for each session. */
export class SessionRecords {
  readonly #folder: RecordFolder<SessionRecord>;

  constructor(store: Store) {
    this.#folder = store.folder('sessions', { version: 2, schema, migrations: { 1: fromFormat1 } });
  }

  read(id: string): SessionRecord {
    return this.#folder.at(id).read() ?? SessionRecords.blank();
  }

  write(id: string, record: SessionRecord): Promise<void> {
    return this.#folder.at(id).write(record);
  }

  remove(id: string): Promise<void> {
    return this.#folder.at(id).remove();
  }

  static blank(): SessionRecord {
    return { prompts: {}, notes: [], continues: 0 };
  }
}
