/** What passes between the model, the hooks and the charts. */

import type { Stage } from '../protocol/stages.js';

export type { Part, ToolCall } from '../protocol/shapes.js';
export type { Stage };

export interface HookFailure {
  file: string;
  stage: Stage;
  /** The file, the stage and the cause, in words. */
  failure: string;
}

export interface Model {
  providerID: string;
  modelID: string;
}

export interface SessionAddress {
  id: string;
  directory: string;
}

export interface Prompt {
  text: string;
  /** A synthetic text is hidden from the user. */
  synthetic: boolean;
  /** One line that the user is shown in a synthetic text's place, and that the model does not get. */
  notice?: string;
  /** Without an agent or a model, the session keeps its own. */
  agent?: string;
  model?: Model;
}

/** What hooks make of the system prompt. */
export interface SystemPrompt {
  text: string;
  /** True if the text goes after opencode's own prompt, and false if it replaces that. */
  append: boolean;
}
