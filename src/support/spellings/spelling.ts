/** The ways in which people write one kind of value. */
export interface Spelling<Value> {
  /** Matches every text that can be read. It has no flags, so that the JSON Schema can hold it as it is. */
  pattern: RegExp;
  /** Gives the value of a text that `pattern` matches. */
  read(text: string): Value;
  /** Why a text that looks like such a value is refused. */
  doubtAbout(text: string): string | undefined;
}

/** The source of a pattern for a whole text, and why such a text is refused. */
export type Doubt = [source: string, why: string];

/** Refuses a text of over 60 characters at once, since the patterns could be slow on a long one. */
const SHORT = String.raw`(?=[\s\S]{1,60}$)`;

export function spelling<Value>(source: string, doubts: Doubt[], read: (text: string) => Value): Spelling<Value> {
  const whole = (part: string): string => String.raw`\s*(?:${part})\s*$`;
  const refusals = doubts.map(([part]) => `(?!${whole(part)})`).join('');
  return {
    pattern: new RegExp(`^${SHORT}${refusals}${whole(source)}`),
    read: (text) => read(text.trim().toLowerCase()),
    doubtAbout: (text) => doubts.find(([part]) => new RegExp(`^${SHORT}${whole(part)}`).test(text))?.[1],
  };
}

/** Gives the value, or throws with the cause. `expected` ends the sentence "Expected …". */
export function readAs<Value>({ pattern, read, doubtAbout }: Spelling<Value>, text: string, expected: string): Value {
  if (pattern.test(text)) return read(text);
  const doubt = doubtAbout(text);
  throw new Error(doubt ? `${doubt}.` : `Expected ${expected}.`);
}

/** Makes a pattern match capitals too. Every letter is replaced, so the pattern must hold no escape such as `\d`. */
export function anyCase(source: string): string {
  return `(?:${source.replace(/[a-z]/g, (letter) => `[${letter}${letter.toUpperCase()}]`)})`;
}
