/** A call as a hook is told of it. `directory` is the session's. */
export interface ToolCall {
  tool: string;
  args: unknown;
  directory: string;
}

/** What a call would do, as far as its text shows. What a script or a program does by itself is not in it. */
export interface Effects {
  commands: SimpleCommand[];
  writes: FileWrite[];
  /** Why the two lists may lack something. */
  doubts: Doubt[];
}

/** One program with its arguments. `sudo rm x` is two of them: itself, and `rm x`. */
export interface SimpleCommand {
  /** The program, without its folder. */
  name: string;
  /** The program as it was written and its arguments, without their quotes. */
  words: string[];
  /**
   * The texts to hold against a pattern, all without quotes and redirections. The first is the plainest. The others
   * have the program's folder, git's own options, or the variables that are set before it.
   */
  spellings: string[];
  /** Whether an argument is known only when it runs, such as `$file` or what `xargs` adds. */
  hasUnknownWords: boolean;
  /** The folders that it may run in. After a `cd` that may not have run, there are several. */
  folders: string[];
}

export interface FileWrite {
  /** Absolute, with links not followed. A part that is known only when it runs stays as written, such as `$name`. */
  path: string;
  /** A `tool` that edits, a shell's `redirection`, or a `command` such as `tee`, `sed -i` or `rm`. */
  by: 'tool' | 'redirection' | 'command';
  change: Change;
}

/** A `text` is missing where the call does not show it, as in `make > log`. */
export type Change =
  | { kind: 'replace' | 'append'; text?: string }
  | { kind: 'edit'; before: string; after: string; everywhere: boolean }
  | { kind: 'patch'; before: string; after: string }
  | { kind: 'delete' };

export interface Doubt {
  /** `unparsed` is a syntax error or a limit that was passed. The lists then have what could be read. */
  kind: 'unparsed' | 'unknown-command' | 'unknown-file';
  message: string;
}
