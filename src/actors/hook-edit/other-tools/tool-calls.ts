import { lstatSync } from 'node:fs';
import { basename } from 'node:path';
import type { MayWrite } from '../../../hooks/confinement/may-write.js';
import type { ToolUse } from '../../../host/requests.js';
import { ifPresent } from '../../../support/errors.js';
import { signatureOf } from '../../../support/files.js';
import { patternInJson } from '../../../support/strings.js';
import { contentOf, listEditable, toEditable } from '../../../workspace/editable/editable.js';
import type { Activity } from '../../../workspace/git/activity.js';

/** opencode's tools that write no file. A subagent's own calls are followed one by one. */
const HARMLESS = new Set(
  'read glob grep list webfetch websearch codesearch lsp skill question todoread todowrite task subagent'.split(' '),
);
/** Those that write only the files that their arguments name. */
const EXPLICIT = new Set(['edit', 'write', 'multiedit', 'patch', 'apply_patch']);

export type FindBuiltin = (tool: string) => { runsHooks?: boolean; onlyReads?: boolean } | undefined;

type Contents = Map<string, { signature: string; content: Buffer }>;

interface OpenCall {
  session: string;
  use: ToolUse;
  /** The hooks and prompts as the call found them. A builtin has none, since its edits go through the chart. */
  before?: Contents;
  /** What the call's arguments allow. */
  mayChange(name: string): boolean;
  /** What its sandbox allows. */
  mayWrite: MayWrite;
  endActivity(): void;
}

/** `evolve_tool_invoke` and the call that it makes have the same id. */
export const keyOf = (session: string, { tool, callID }: ToolUse): string => `${session} ${tool} ${callID}`;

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
    private readonly findBuiltin: FindBuiltin,
  ) {}

  /** Gives whether the call can change a file. Only such calls are followed. A builtin runs hooks only in a scratch copy. */
  start(session: string, { args, ...use }: ToolUse & { args?: unknown }, inScratchCopy: MayWrite): boolean {
    const builtin = this.findBuiltin(use.tool);
    if (HARMLESS.has(use.tool) || (builtin && !builtin.runsHooks)) return false;
    const mayChange = reachOf(use.tool, args);
    this.drop(session, use);
    const call: OpenCall = {
      session,
      use,
      mayChange,
      mayWrite: builtin ? inScratchCopy : () => true,
      endActivity() {},
    };
    if (!builtin) {
      call.before = new Map(this.look());
      call.endActivity = this.activity.begin(Date.now(), (file) => call.mayWrite(file));
    }
    this.#open.set(keyOf(session, use), call);
    return true;
  }

  /** A hook has replaced the call's arguments, which may name other files. */
  replaceArgs(session: string, { args, ...use }: ToolUse & { args: unknown }): void {
    const call = this.#open.get(keyOf(session, use));
    if (call) call.mayChange = reachOf(use.tool, args);
  }

  /** The call is run by a hook, which can write only so much. */
  narrow(session: string, use: ToolUse, mayWrite: MayWrite): void {
    const call = this.#open.get(keyOf(session, use));
    if (call) call.mayWrite = mayWrite;
  }

  /** Gives the hooks and prompts that the call has changed. */
  end(session: string, use: ToolUse): ChangedFile[] {
    const { before: found, mayChange, mayWrite } = this.#open.get(keyOf(session, use)) ?? {};
    this.drop(session, use);
    if (!found) return [];
    const changed = [...this.look()].flatMap(([file, { content }]) => {
      const before = found.get(file)?.content ?? (file.startsWith('hooks/') ? Buffer.of() : content);
      return mayChange?.(basename(file)) && !before.equals(content) && mayWrite?.(file) ? [{ file, before }] : [];
    });
    for (const { file } of changed) this.disown(file);
    return changed;
  }

  drop(session: string, use: ToolUse): void {
    this.#open.get(keyOf(session, use))?.endActivity();
    this.#open.delete(keyOf(session, use));
  }

  isIdle(): boolean {
    return this.#open.size === 0;
  }

  /** The session of a call in progress that could have changed a file under one of these names. */
  mayHaveChanged(file: string, names: string[]): string | undefined {
    return [...this.#open.values()].findLast(({ mayChange, mayWrite }) => names.some(mayChange) && mayWrite(file))
      ?.session;
  }

  /** Takes note that what a file holds now is not the doing of any call in progress. */
  disown(file: string): void {
    const now = this.#open.size > 0 && this.look().get(file);
    for (const { before } of this.#open.values()) if (now) before?.set(file, now);
  }

  /** The calls whose end the host has not reported, though their turn is over. */
  abandoned(busy: string[]): Array<Pick<OpenCall, 'session' | 'use'>> {
    return [...this.#open.values()].filter(({ session }) => !busy.includes(session));
  }

  /** Whether a commit may be named after this tool. */
  mayWrite(tool: string): boolean {
    const builtin = this.findBuiltin(tool);
    return builtin ? !builtin.onlyReads && !builtin.runsHooks : !HARMLESS.has(tool);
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

/** Tells by a file's bare name whether a call could change it. Case is ignored, as macOS does. */
function reachOf(tool: string, args: unknown): OpenCall['mayChange'] {
  const named = EXPLICIT.has(tool) ? JSON.stringify(args) : undefined;
  return (name) => named === undefined || new RegExp(`(?<![\\w.-])${patternInJson(name)}(?![\\w.-])`, 'i').test(named);
}
