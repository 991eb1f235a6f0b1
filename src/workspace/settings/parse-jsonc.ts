import { type ParseError, parse, printParseErrorCode } from 'jsonc-parser';

/** Parses JSON with comments and trailing commas. After a syntax error, `value` holds what could still be read. */
export function parseJsonc(text: string): { value: unknown; error?: string } {
  const errors: ParseError[] = [];
  let value: unknown;
  try {
    value = parse(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  } catch {
    // The parser calls itself for each bracket, and throws only when the stack is full.
    return { value, error: "it can't be read: its brackets are nested too deeply" };
  }
  const [first] = errors;
  if (!first) return { value };
  const lines = text.slice(0, first.offset).split('\n');
  const what = printParseErrorCode(first.error).replace(/\B[A-Z]/g, ' $&');
  const found = first.length
    ? ` at ${JSON.stringify(text.slice(first.offset, first.offset + Math.min(first.length, 30)))}`
    : '';
  return {
    value,
    error: `line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}: ${what.toLowerCase()}${found}`,
  };
}
