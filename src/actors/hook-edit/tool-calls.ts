import { lstatSync } from 'node:fs';
import { basename } from 'node:path';
import type { ToolUse } from '../../host/requests.js';
import { ifPresent } from '../../support/errors.js';
import { contentOf, listEditable, toEditable } from '../../workspace/editable/editable.js';
import { signatureOf } from '../../workspace/files.js';
import type { Activity } from '../../workspace/git/activity.js';

/** opencode's tools that write no file. A subagent's own calls are followed one by one. */
const HARMLESS = new Set(
  'read glob grep list webfetch websearch codesearch lsp skill question todoread todowrite task subagent'.split(' '),
);
/** Those that write only the files that their arguments name. */
const EXPLICIT = new Set(['edit', 'write', 'multiedit', 'patch', 'apply_patch']);

type Contents = Map<string, { signature: string; content: Buffer }>;

interface OpenCall {
  session: string;
  before: Contents;
  mayChange(file: string): boolean;
  endActivity(): void;
}

/** A hook or a prompt that a tool has changed. */
export interface ChangedFile {
  file: string;
  /** Empty for a new hook. */
  before: Buffer;
}

/** The agents' tool calls in progress, and what each does to the hooks and prompts. */
export class ToolCalls {
  readonly #open = new Map<string, OpenCall>();
  #latest: Contents = new Map();

  constructor(
    private readonly root: string,
    private readonly activity: Activity,
    private readonly isBuiltin: (tool: string) => boolean,
  ) {}

  start(session: string, use: ToolUse & { args?: unknown }): void {
    const { tool, callID, args } = use;
    if (HARMLESS.has(tool) || this.isBuiltin(tool)) return;
    const named = EXPLICIT.has(tool) ? JSON.stringify(args) : undefined;
    const mayChange = (file: string): boolean => named?.includes(JSON.stringify(basename(file)).slice(1, -1)) ?? true;
    const before = new Map(this.look());
    this.#open.get(`${session} ${callID}`)?.endActivity();
    this.#open.set(`${session} ${callID}`, { session, before, mayChange, endActivity: this.activity.begin() });
  }

  end(session: string, { callID }: ToolUse): ChangedFile[] {
    const call = this.#open.get(`${session} ${callID}`);
    if (!call) return [];
    this.#open.delete(`${session} ${callID}`);
    call.endActivity();
    const touched = [...this.look()].flatMap(([file, { content }]) => {
      const before = call.before.get(file)?.content ?? (file.startsWith('hooks/') ? Buffer.of() : content);
      return call.mayChange(file) && !before.equals(content) ? [{ file, before }] : [];
    });
    for (const { file } of touched) this.disown(file);
    return touched;
  }

  /** What a file holds now is not the doing of any call in progress. */
  disown(file: string): void {
    const now = this.#open.size > 0 && this.look().get(file);
    for (const { before } of this.#open.values()) if (now) before.set(file, now);
  }

  /** Forgets the calls whose end the host has not reported, though their turn is over. */
  dropIdle(busy: () => string[]): void {
    for (const [key, { session, endActivity }] of this.#open) {
      if (busy().includes(session)) continue;
      endActivity();
      this.#open.delete(key);
    }
  }

  /** Reads only the files that have changed. A link is followed under its target's name, if at all. */
  private look(): Contents {
    const { root } = this;
    const files = (['hook', 'prompt'] as const).flatMap((kind) =>
      listEditable(root, kind).map((name) => `${kind}s/${name}`),
    );
    const entries = files.flatMap((file) => {
      const stats = ifPresent(() => lstatSync(toEditable(root, file).path));
      const [signature, known] = [signatureOf(stats), this.#latest.get(file)];
      const content = stats?.isFile() && (known?.signature === signature ? known.content : contentOf(root, file));
      return content ? [[file, { signature, content }] as const] : [];
    });
    this.#latest = new Map(entries);
    return this.#latest;
  }
}
