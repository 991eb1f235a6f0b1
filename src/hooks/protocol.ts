/** The hook protocol: what a hook reads on stdin, and what it may print. This is the package's `./protocol` export. */

import type { HistoryMessage, SessionRef } from '../protocol/shapes.js';
import { type NewStage, type NewStageFields, STAGE_TABLE, type Stage, type StageFields } from '../protocol/stages.js';

export type * from '../protocol/shapes.js';
export type { NewStage, NewStageFields, Stage, StageFields };

export const STAGES = Object.keys(STAGE_TABLE) as readonly Stage[];

/** The names that later versions of the protocol give to some stages. */
export const NEW_NAMES = Object.fromEntries(
  Object.entries(STAGE_TABLE).flatMap(([stage, row]) => ('renamed' in row ? [[stage, row.renamed.name]] : [])),
) as {
  readonly [S in Stage as Table[S] extends Renamed<string> ? S : never]: Table[S] extends Renamed<infer Name>
    ? Name
    : never;
};

type Table = typeof STAGE_TABLE;
type Renamed<Name> = { renamed: { name: Name } };

/** A stage under either of its names. */
export type StageName = Stage | NewStage;

export interface HostInfo {
  name: 'opencode-evolve';
  version: 3;
  /** The stages that this plugin fires, under their new names. */
  stages: StageName[];
}

/** What every stage has. A hook of version 2 also gets `history` wherever there is a session. */
export interface CommonFields {
  cwd: string;
  prompts: Record<string, string>;
  host: HostInfo;
  session: SessionRef;
  /** The time in ISO 8601, with the offset of `timezone`. */
  now: string;
  /** The IANA name of the workspace's time zone. */
  timezone: string;
  history?: HistoryMessage[];
}

/** The JSON object on the stdin of a hook that takes the old names. */
export type HookInput<S extends Stage = Stage> = {
  [Each in S]: { hook: Each; cwd: string; prompts: Record<string, string> } & Partial<CommonFields> & StageFields[Each];
}[S];

/** The JSON object on a hook's stdin, for a stage under either name. */
export type StageInput<S extends StageName = StageName> = {
  [Each in S]: { hook: Each } & CommonFields & (StageFields & NewStageFields)[Each];
}[S];

/** A description alone stands for a required string. */
export type Parameter =
  string | { type?: string; description?: string; optional?: boolean; enum?: Array<string | number | boolean> };

export interface ToolDefinition {
  name: string;
  description?: string;
  parameters?: Record<string, Parameter>;
  /** `arg` names the arguments whose values are the permission patterns. With `default: "ask"`, opencode asks the person. */
  permission?: { arg?: string | string[]; default?: 'ask' | 'allow' };
  /** The tool needs a person, so beats and jobs are not offered it and can't call it. */
  attended?: boolean;
}

export type Action =
  | { type: 'send'; session_id: string; message: string; synthetic?: boolean }
  | { type: 'create_session'; title?: string }
  | { type: 'report'; message: string }
  | { type: 'alert'; message: string; key?: string }
  | { type: 'show'; message: string };

/** One JSON object on a hook's stdout. */
export interface HookOutput {
  log?: unknown;
  error?: unknown;
  name?: string;
  test?: string;
  /** At `discover` these are the hook's tools, and at `before_turn` those to offer, for which a name is enough. */
  tools?: Array<ToolDefinition | string>;
  stages?: StageName | StageName[];
  rehearse?: StageName | StageName[];
  prewarm?: boolean;
  guard?: boolean;
  findings?: Array<string | { level: 'ok' | 'warning' | 'problem'; message: string }>;
  context?: string | string[];
  skip?: string | boolean | { reason?: string };
  keep?: boolean;
  decision?: 'allow' | 'deny' | 'ask';
  reason?: string;
  system?: string | string[];
  system_mode?: 'replace' | 'append';
  cancel?: string | boolean | { reason?: string };
  continue?: string;
  prompt?: string;
  user?: string;
  message?: string;
  to?: { sessions?: string[]; identity?: unknown };
  result?: unknown;
  output?: unknown;
  /** Images and PDFs for the model. `data` is in base64. */
  attachments?: Array<({ path: string } | { mime: string; data: string }) & { filename?: string }>;
  deny?: string | boolean | { reason: string };
  args?: Record<string, unknown>;
  env?: Record<string, string>;
  modified?: string | string[];
  notify?: string | unknown[];
  notifications?: string | unknown[];
  actions?: Action[];
}
