/** Tells what kind of document an answer is, and loads the reader for that kind alone. */

import type { HttpResponse } from '../shared/http.js';
import { unpack } from '../shared/http-compression.js';
import { HookError } from '../shared/serve-hook.js';
import { decode } from './decode.js';
import type { Line, Reading, ReadOptions } from './reading.js';

type Kind = 'html' | 'xhtml' | 'feed' | 'xml' | 'json' | 'text';

const MOST_UNPACKED_BYTES = 5_000_000;
/** Each line of JSON or XML repeats its path, so the text can be far longer than the page. */
const MOST_CHARACTERS = 50_000_000;
/** The start of a document tells its kind. */
const SNIFFED = 4096;
const TEXT_TYPE = /^text\/|[/+](json|xml)$/;
const MEDIA_TYPE = /^(image|audio|video|font)\/|\/pdf$/;

export async function readBody({ headers, body }: HttpResponse, options: ReadOptions): Promise<Reading> {
  const contentType = headers['content-type'] ?? '';
  const type = /^[\w.+-]+\/[\w.+-]+/.exec(contentType.toLowerCase())?.[0] ?? 'text/plain';
  const charset = /;\s*charset\s*=\s*["']?([\w.:-]+)/i.exec(contentType)?.[1];
  // A file such as sitemap.xml.gz is packed without a header that says so.
  const isPacked = body[0] === 0x1f && body[1] === 0x8b;
  const bytes = isPacked ? await unpack(body, 'gzip', MOST_UNPACKED_BYTES).catch(() => body) : body;
  if (!isText(bytes, type, charset)) return { lines: [await describeFile(body, type)] };

  const text = await decode(bytes, { charset, mayBeHtml: !/json|csv/.test(type) });
  const reading = await read(kindOf(text, type), text, options);
  const length = reading.lines.reduce((sum, line) => sum + line.text.length, 0);
  if (length > MOST_CHARACTERS) throw new HookError("The page's text is too long to be read.");
  return reading;
}

async function read(kind: Kind, text: string, options: ReadOptions): Promise<Reading> {
  if (kind === 'html' || kind === 'xhtml') return (await import('./html.js')).readHtml(text, kind, options);
  const feed = kind === 'feed' && !options.select && (await import('./feed.js')).readFeed(text, options);
  if (feed) return feed;
  if (kind === 'feed' || kind === 'xml') return (await import('./xml.js')).readXml(text, options);
  if (options.select)
    throw new HookError(`select needs HTML or XML, and this is ${kind === 'json' ? 'JSON' : 'plain text'}. Use match.`);
  if (kind === 'json') return (await import('./json.js')).readJson(text, options);
  const lines = text.split(/\r\n?|[\n\u2028\u2029]/).map((line) => line.trimEnd());
  return { lines: lines.filter(Boolean).map((line) => ({ text: line })) };
}

/** Servers often name the wrong type for a feed or for JSON, so the text itself has the first word. */
function kindOf(text: string, type: string): Kind {
  const start = text.trimStart().slice(0, SNIFFED);
  const root = /^\s*<(?:[\w.-]+:)?([\w.-]+)/.exec(start.replace(/<!--.*?-->|<[?!][^>]*>/gs, ''))?.[1]?.toLowerCase();
  if (root === 'rss' || root === 'feed' || root === 'rdf') return 'feed';
  if ((/^[[{]/.test(start) || type.includes('json')) && isJson(text)) return 'json';
  if (type === 'text/html') return 'html';
  const isXml = start.startsWith('<?xml') || (type.includes('xml') && start.startsWith('<'));
  if (isXml) return root === 'html' || root === 'svg' ? 'xhtml' : 'xml';
  return root === 'html' || /^<!doctype html/i.test(start) ? 'html' : 'text';
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

function isText(bytes: Buffer, type: string, charset = ''): boolean {
  const isCalledText = TEXT_TYPE.test(type);
  if (!isCalledText && MEDIA_TYPE.test(type)) return false;
  const start = bytes.subarray(0, SNIFFED);
  if (/^utf-?16/i.test(charset) || ['fffe', 'feff'].includes(start.toString('hex', 0, 2))) return true;
  const controls = start.filter((byte) => byte < 9 || (byte > 13 && byte < 27)).length;
  // A stray control character does not make a page a binary file.
  return controls <= (isCalledText ? Math.max(start.length / 50, 1) : 0);
}

/** The digest lets a watch notice that the file has changed. */
async function describeFile(bytes: Buffer, type: string): Promise<Line> {
  const { createHash } = await import('node:crypto');
  const digest = createHash('sha256').update(bytes).digest('hex').slice(0, 12);
  return { text: `A file of type ${type}, with ${bytes.length} bytes. Digest ${digest}` };
}
