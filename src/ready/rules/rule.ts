/** What a rule's file says. The keys are the file's own. */
export interface RuleText {
  sentence: string;
  project?: string;
  no_command: string[];
  no_edit: string[];
  no_text: string[];
  check?: string;
  in: string[];
  stops: string[];
  passes: string[];
}

export interface Rule extends RuleText {
  name: string;
  /** The absolute path of its file. */
  file: string;
  /** The real path of the folder where it applies. A rule without one applies everywhere. */
  folder?: string;
  /** Whether its file is in a project's `.evolve/rules/`, and so may have come with a clone. */
  isShared: boolean;
}

/** A file that is not in force, and why. */
export interface Problem {
  name: string;
  file: string;
  message: string;
}

export const DENYING_KEYS = ['no_command', 'no_edit', 'no_text'] as const;

export type DenyingKey = (typeof DENYING_KEYS)[number];

export const denies = (rule: RuleText): boolean => DENYING_KEYS.some((key) => rule[key].length > 0);
