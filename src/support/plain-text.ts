/** The characters that move a cursor, start an escape sequence, break a line unseen, or turn the reading direction round. */
const TERMINAL_CONTROLS = /[^\P{Cc}\n\t]|[\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** Makes anyone's text safe to show in a terminal. Lines and tabs stay. */
export function plainText(text: string): string {
  return text.replaceAll('\r\n', '\n').replace(TERMINAL_CONTROLS, '�');
}

/** JSON that is safe to show in a terminal, and that parses to the same value. */
export function plainJson(value: unknown, indent?: number): string {
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(value, null, indent).replace(TERMINAL_CONTROLS, escaped);
}
