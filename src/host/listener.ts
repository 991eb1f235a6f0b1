import type { Model, Part } from '../machines/conversation.js';
import type { Host } from './host.js';
import type { Requests } from './requests.js';
import type { TypedCommand } from './slash-command.js';

export interface ModelResponse {
  parts: Part[];
  /** opencode will not call the model again for this turn. */
  final: boolean;
  /** The model stopped at its limit on output. */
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

export interface Retry {
  /** The provider's error. */
  message: string;
  /** When opencode will try again, in milliseconds since 1970. */
  until: number;
}

export interface AskedPermission {
  permission: string;
  patterns: string[];
}

/** After `erred` opencode may go on with the turn, as it does after an overflow. After `failed` the turn is over. */
export type Status = 'busy' | 'idle' | 'aborted' | 'erred' | 'failed' | 'deleted';

/** What an adapter tells the plugin. */
export interface HostEvents {
  /**
   * Whether the plugin follows this session in this directory. OpenCode 2 sends every directory the events of all
   * sessions.
   */
  follows(session: string): boolean;
  response(session: string, response: ModelResponse): void;
  usage(session: string, usage: Usage, of: 'response' | 'summary'): void;
  status(session: string, status: Status, error?: string): void;
  /** A request has failed, and opencode waits to send it again. The wait ends with the next `request` or `status`. */
  retrying(session: string, retry: Retry): void;
  /** A permission prompt or a question has opened, or closed. `asked` is given when a permission prompt opens. */
  question(session: string, id: string, isOpen: boolean, asked?: AskedPermission): void;
  /** The user has undone a message, which any further prompt would make final. */
  undone(session: string): void;
  /** Reports an error in the adapter. `what` completes the sentence "Could not ...". */
  trouble(what: string, error: unknown): void;
  /** Logs, only once, a sentence about something that this opencode can't do. */
  lacks(what: string): void;
}

export interface HostListener extends Requests, HostEvents {
  /** A person has typed `/evolve`. Resolves once they have been shown something, and rejects with what they must be told. */
  command(typed: TypedCommand): Promise<void>;
  /** The directory is being unloaded. Resolves when its work has drained. */
  detach(): Promise<void>;
}

/** Joins a project directory to the workspace. Gives `undefined` if there is no workspace. */
export type Attach = (host: Host) => HostListener | undefined;
