export type Json = Record<string, unknown>;

export function isObject(value: unknown): value is Json {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export const objectIn = (value: unknown): Json => (isObject(value) ? value : {});

/** Claude Code's JSON has no spaces, and commands that use grep rely on that. */
export const jsonLine = (value: unknown): string => `${JSON.stringify(value)}\n`;
