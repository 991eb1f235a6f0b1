/** What the session's chart passes to the stages `before_turn` and `on_permission`, and what it gets back. */

import type { Part } from '../conversation.js';

export interface ToolSummary {
  name: string;
  description: string;
}

/** The model request that `before_turn` is asked about. */
export interface NextRequest {
  /** This is 0 exactly if a message is entering the session. */
  turn: number;
  /** The message, which opencode has not stored yet. */
  parts?: Part[];
  tools?: ToolSummary[];
}

/** What the `before_turn` hooks want for one model request. */
export interface TurnChanges {
  /** This text enters the session with the message. */
  context?: string;
  /** This text is added to the system prompt. */
  system?: string;
  /** Only the tools with these names stay on offer. */
  tools?: string[];
  /** The model must not be called, for this reason. */
  skip?: string;
}

export interface PermissionRequest {
  permission: string;
  patterns: string[];
  /** The tool call that asks, if one does. */
  callID?: string;
  /** The pattern of the rule that says `ask`. */
  rulePattern?: string;
}

export interface PermissionAnswer {
  decision: 'allow' | 'deny' | 'ask';
  reason?: string;
}
