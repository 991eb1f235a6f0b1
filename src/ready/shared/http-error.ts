/**
 * - `address`: the URL is not one.
 * - `proxy`: a proxy variable is wrong, or the proxy refused.
 * - `connection`: no answer began, as for an unknown name, a closed port or a certificate that is not trusted.
 * - `timeout`: the answer was not whole in time.
 * - `broken`: the answer began, and then broke off or could not be unpacked.
 * - `size`: the answer is over the limit.
 */
export type HttpFailure = 'address' | 'proxy' | 'connection' | 'timeout' | 'broken' | 'size';

/** A request got no whole answer. The message is a clause that can follow a colon. */
export class HttpError extends Error {
  constructor(
    readonly kind: HttpFailure,
    message: string,
  ) {
    super(message);
  }

  static tooLarge(mostBytes: number): HttpError {
    const limit = mostBytes >= 1e6 ? `${mostBytes / 1e6} MB` : `${mostBytes} bytes`;
    return new HttpError('size', `the answer is over the limit of ${limit}`);
  }
}
