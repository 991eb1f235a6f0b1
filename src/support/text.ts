type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be';

/** A text file's content, with what it takes to write it back in the same form. */
export interface DecodedText {
  /** The text, with `\n` for every line end. */
  text: string;
  /** The text, with the file's own line ends. */
  raw: string;
  encoding: Encoding;
  bom: boolean;
  lineEnd: string;
  /** If some bytes could not be read, this gives the cause and the fix. */
  problem?: string;
}

/** Reads text as editors, Windows and shells save it. Every file and output that people author comes through here. */
export function decodeText(bytes: Uint8Array): DecodedText {
  const encoding = encodingOf(bytes);
  const decoded = new TextDecoder(encoding, { ignoreBOM: true }).decode(bytes);
  const raw = decoded.replace(/^\uFEFF+/, '');
  const text = raw.replace(/\r\r\n|\r\n?/g, '\n');
  const lineEnd = /\r\n?|\n/.exec(raw)?.[0] ?? '\n';
  return { text, raw, encoding, bom: raw !== decoded, lineEnd, problem: problemIn(bytes, encoding, text) };
}

/** Encodes `raw` as `form` was encoded. */
export function encodeText(raw: string, form: DecodedText): Buffer {
  const text = form.bom ? `\uFEFF${raw}` : raw;
  if (form.encoding === 'utf-8') return Buffer.from(text);
  const bytes = Buffer.from(text, 'utf16le');
  return form.encoding === 'utf-16be' ? bytes.swap16() : bytes;
}

export function withLineEnds(text: string, form: DecodedText): string {
  return form.lineEnd === '\n' ? text : text.replace(/\r?\n/g, form.lineEnd);
}

function encodingOf([first, second, third, fourth]: Uint8Array): Encoding {
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  if (first === 0xfe && second === 0xff) return 'utf-16be';
  // With no byte-order mark, UTF-16 shows by the zero beside each ASCII character.
  if (first && second === 0 && !fourth) return 'utf-16le';
  if (first === 0 && second && !third) return 'utf-16be';
  return 'utf-8';
}

function problemIn(bytes: Uint8Array, encoding: Encoding, text: string): string | undefined {
  if (text.includes('\0')) return 'it holds zero bytes, so it is UTF-32 or not text: save it as UTF-8';
  if (!text.includes('\uFFFD')) return undefined;
  try {
    new TextDecoder(encoding, { fatal: true }).decode(bytes);
    return undefined;
  } catch {
    const line = text.slice(0, text.indexOf('\uFFFD')).split('\n').length;
    return `line ${line} is not valid ${encoding.toUpperCase()}: save the file as UTF-8`;
  }
}
