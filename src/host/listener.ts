import type { Model, Part } from '../machines/conversation.js';
import type { Host } from './host.js';
import type { Requests } from './requests.js';

export interface ModelResponse {
  parts: Part[];
  /** The model stopped by itself, with no tool call. */
  final: boolean;
  /** It stopped at the limit on its output. */
  cutOff?: boolean;
}

export interface Usage {
  input: number;
  output: number;
  reasoning: number;
  cache: { read: number; write: number };
  cost?: number;
  model?: Model;
}

/** After `erred` the host may go on with the turn. */
export type Status = 'busy' | 'idle' | 'aborted' | 'erred' | 'failed' | 'deleted';

/** What an adapter tells the plugin. */
export interface HostListener extends Requests {
  /** Whether this directory is running the session, so that its events matter. */
  follows(session: string): boolean;
  response(session: string, response: ModelResponse): void;
  usage(session: string, usage: Usage, of: 'response' | 'summary'): void;
  status(session: string, status: Status, error?: string): void;
  /** A permission prompt or a question has opened, or closed. */
  question(session: string, id: string, isOpen: boolean): void;
  /** The user has undone a message, which any further prompt would make final. */
  undone(session: string): void;
  /** Reports a failure of the adapter's own. `what` completes "Could not ...". */
  trouble(what: string, error: unknown): void;
  /** Says once in the log what this host can't do. */
  lacks(what: string): void;
  /** The directory is being unloaded. Resolves when its work has drained. */
  detach(): Promise<void>;
}

/** Joins a project directory to the workspace. `undefined` if there is no workspace. */
export type Attach = (host: Host) => HostListener | undefined;
