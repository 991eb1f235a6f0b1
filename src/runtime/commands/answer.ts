import type { Workspace } from '../../workspace/workspace.js';

/** What one of the owner's commands gives. No command prints, so the same one serves a shell and `/evolve`. */
export interface Answer {
  /** It holds no control character but those that the `Style` adds. */
  text: string;
  json: object;
  /** The command did not do what it was asked to, and `text` says why. */
  hasFailed?: boolean;
  /** The command ran, but what it reports went wrong, as a beat that failed. */
  isBadNews?: boolean;
  /** Is called once the owner has the answer, and not if it could not be shown. */
  afterShown?(): Promise<void>;
}

export type Colour = 'red' | 'green' | 'yellow' | 'cyan' | 'bold' | 'dim';

/** How an answer is to look where it is shown. */
export interface Style {
  /** What the owner types before a command's name: `opencode-evolve` or `/evolve`. */
  program: string;
  /** Whether columns line up. On a phone they don't, so each value follows its label. */
  hasColumns: boolean;
  paint(colour: Colour, text: string): string;
  paintDiff(diff: string): string;
  /** Says at once that the answer will take a while. */
  sayWaiting?(what: string): void;
}

export const IN_OPENCODE: Style = {
  program: '/evolve',
  hasColumns: false,
  paint: (_, text) => text,
  paintDiff: (diff) => diff,
};

/** A command's work. `directory` is where the owner is: that of the shell, or of the session. */
export type Work = (workspace: Workspace, style: Style, directory: string) => Promise<Answer>;
