/** A shell line that passes one of these counts as one that can't be parsed. `docs/limits.md` states them for users. */
export const shellLimits = {
  characters: 1_000_000,
  commands: 10_000,
  /** How deep wrappers, functions and shells may run one another. */
  depth: 32,
  /** How many folders a command may be in, after `cd`s that may or may not have run. */
  folders: 16,
  milliseconds: 2000,
} as const;

/** A larger file is not read to see which lines it has already. */
export const MOST_BYTES_COMPARED = 16 * 1024 * 1024;
