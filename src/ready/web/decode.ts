/** Turns a page's bytes into text, by the Encoding standard. Node 20's own `TextDecoder` has no `€` in windows-1252. */

import { isAscii, isUtf8 } from 'node:buffer';
import type { Match } from 'chardet';

interface Hints {
  /** What the `Content-Type` header names. */
  charset?: string;
  /** Whether a `<meta>` in the text may name the encoding. */
  mayBeHtml: boolean;
}

const ESCAPE = 0x1b;
/** One character of two to four bytes, in a text that has a character for each byte. */
const UTF8_CHARACTER = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/g;
const BYTES_TO_GUESS_FROM = 20_000;

export async function decode(bytes: Buffer, hints: Hints): Promise<string> {
  // Most pages need no library. ISO-2022-JP and UTF-16 can pass for ASCII, but have escapes or zeros.
  const isPlain = isAscii(bytes) && !bytes.includes(ESCAPE) && !bytes.includes(0) && !/16/.test(hints.charset ?? '');
  if (isPlain || (/^utf-?8$/i.test(hints.charset ?? '') && isUtf8(bytes))) return new TextDecoder().decode(bytes);

  const named = await namedEncoding(bytes, hints);
  if (named && !/^(utf-8|replacement)$/i.test(named)) return decodeAs(named, bytes);
  if (isUtf8(bytes)) return new TextDecoder().decode(bytes);
  // A replacement character for each wrong byte would make different words look the same to a watch.
  return isMostlyUtf8(bytes) ? decodeMixed(bytes) : decodeByGuess(bytes);
}

/** A byte-order mark counts first, then the header, and then what the text says of itself. It is empty if none does. */
async function namedEncoding(bytes: Buffer, { charset, mayBeHtml }: Hints): Promise<string> {
  const { default: sniff } = await import('html-encoding-sniffer');
  const sniffWith = (label: string | undefined, xml: boolean): string =>
    sniff(bytes, { transportLayerEncodingLabel: label, xml, defaultEncoding: '' });
  // A declaration that can be read byte by byte is not in UTF-16, whatever it says.
  const declared = /^\s*<\?xml[^>]*encoding\s*=\s*["'](?!utf-16)([\w.:-]+)/i.exec(bytes.toString('latin1', 0, 200));
  const named = sniffWith(charset, true) || sniffWith(declared?.[1], !mayBeHtml);
  if (named || !mayBeHtml) return named;
  // The first look ends after 1,024 bytes. A browser starts again if it meets the `<meta>` later.
  const late = /<meta\s[^<>]*charset[^<>]*>/i.exec(bytes.toString('latin1', 0, BYTES_TO_GUESS_FROM));
  return late ? sniff(Buffer.from(late[0], 'latin1'), { defaultEncoding: '' }) : '';
}

async function decodeAs(encoding: string, bytes: Buffer, fatal = false): Promise<string> {
  const { TextDecoder } = await import('@exodus/bytes/encoding.js');
  return new TextDecoder(encoding, { fatal }).decode(bytes);
}

function isMostlyUtf8(bytes: Buffer): boolean {
  const countHigh = (text: string): number => text.replace(/[^\x80-\xff]+/g, '').length;
  const all = bytes.toString('latin1');
  return countHigh(all.replace(UTF8_CHARACTER, '')) * 3 <= countHigh(all);
}

/** Reads UTF-8 into which some windows-1252 was pasted. */
async function decodeMixed(bytes: Buffer): Promise<string> {
  const { TextDecoder } = await import('@exodus/bytes/encoding.js');
  const western = new TextDecoder('windows-1252');
  const characters = new RegExp(`${UTF8_CHARACTER.source}|[\\x80-\\xff]`, 'g');
  const text = bytes.toString('latin1').replace(characters, (found) => {
    const character = Buffer.from(found, 'latin1');
    return isUtf8(character) ? character.toString() : western.decode(character);
  });
  return text.replace(/^\ufeff/, '');
}

/** Takes the likeliest encoding that has a character for every byte, so that even a wrong guess hides no change. */
async function decodeByGuess(bytes: Buffer): Promise<string> {
  const all = bytes.toString('latin1');
  // Lone accents are too little for a guess, which could then flip with any edit. Browsers take windows-1252 for them.
  if (/[\x80-\xff]{3}/.test(all)) {
    // Of a CommonJS package that is loaded late, a bundle has only the default export.
    const { analyse } = (await import('chardet')).default;
    // Markup and English words would outvote the rest.
    const words = all.match(/(?<![@-~\x80-\xff])[@-~]*[\x80-\xff][@-~\x80-\xff]*/g) ?? [];
    const guesses = analyse(Buffer.from(words.join(' ').slice(0, BYTES_TO_GUESS_FROM), 'latin1'));
    // A few words often fit several alphabets equally well, and Cyrillic is by far the commonest of those.
    const score = ({ name, confidence }: Match): number => confidence + (name === 'windows-1251' ? 0.5 : 0);
    for (const { name } of guesses.sort((a, b) => score(b) - score(a))) {
      const text = name.startsWith('UTF') ? undefined : await decodeAs(name, bytes, true).catch(() => undefined);
      if (text) return text;
    }
  }
  return decodeAs('windows-1252', bytes);
}
