import { codeOf, messageOf } from '../../support/errors.js';
import { HttpError } from './http-error.js';

/** Undoes a `Content-Encoding`. A name that is no compression, such as a misplaced `utf-8`, is passed over. */
export async function unpack(sent: Buffer, encoding: string | undefined, mostBytes: number): Promise<Buffer> {
  if (!encoding || sent.length === 0) return sent;
  const zlib = await import('node:zlib');
  const limit = { maxOutputLength: mostBytes };

  function undo(data: Buffer, name: string): Buffer {
    if (name === 'gzip' || name === 'x-gzip') return zlib.gunzipSync(data, limit);
    if (name === 'br') return zlib.brotliDecompressSync(data, limit);
    // Some servers leave out the two bytes of zlib's header.
    if (name === 'deflate') return (hasZlibHeader(data) ? zlib.inflateSync : zlib.inflateRawSync)(data, limit);
    if (name === 'zstd' || name === 'compress') throw new Error(`${name} was not asked for`);
    return data;
  }

  try {
    const names = encoding.toLowerCase().split(',');
    return names.map((name) => name.trim()).reduceRight(undo, sent);
  } catch (error) {
    if (codeOf(error) === 'ERR_BUFFER_TOO_LARGE') throw HttpError.tooLarge(mostBytes);
    throw new HttpError('broken', `the answer could not be unpacked (${messageOf(error)})`);
  }
}

function hasZlibHeader(data: Buffer): boolean {
  return data.length > 1 && (data.readUInt8(0) & 0x0f) === 8 && data.readUInt16BE(0) % 31 === 0;
}
