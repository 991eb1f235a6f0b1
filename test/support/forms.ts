const utf16 = (text) => Buffer.from(text, 'utf16le');
const crlf = (text) => text.replaceAll('\n', '\r\n');

/** A text as editors, Windows and shells save it: `[name, text => bytes]`. */
export const FORMS = Object.entries({
  'UTF-8': (text) => Buffer.from(text),
  'UTF-8 with a BOM': (text) => Buffer.from(`\uFEFF${text}`),
  CRLF: (text) => Buffer.from(crlf(text)),
  CR: (text) => Buffer.from(text.replaceAll('\n', '\r')),
  'UTF-16LE with a BOM and CRLF': (text) => utf16(`\uFEFF${crlf(text)}`),
  'UTF-16BE with a BOM': (text) => utf16(`\uFEFF${text}`).swap16(),
  'UTF-16LE': utf16,
  'UTF-16BE': (text) => utf16(text).swap16(),
});
