import { anyCase } from './spelling.js';

export const MINUTES = String.raw`(?:[:.][0-5]\d)?`;
export const ONE_TO_TWELVE = '(?:[1-9]|1[0-2])';
export const WITH_AM_PM = String.raw`0?${ONE_TO_TWELVE}${MINUTES}\s*[apAP]\.?(?:[mM]\.?)?`;
const ON_24_HOURS = String.raw`(?:[01]?\d|2[0-3])(?:[:.hH][0-5]\d)?(?:\s*[hH])?|(?:[01]\d|2[0-3])[0-5]\d|24(?:[:.]?00)?[hH]?`;

/** The source of a pattern for `8`, `08:30`, `8.30 pm`, `8h30`, `0830` or `noon`. */
export const TIME_OF_DAY = `(?:${WITH_AM_PM}|${ON_24_HOURS}|${anyCase('noon|midnight')})`;

/** Gives the minutes since midnight, for a lower-case text that `TIME_OF_DAY` matches. */
export function readTimeOfDay(text: string): number {
  if (text === 'noon' || text === 'midnight') return text === 'noon' ? 12 * 60 : 0;
  const [, hour, minute = '0', half] = /^(\d\d?)[:.h]?(\d\d)?\s*([ap])?/.exec(text) ?? [];
  return (half ? (Number(hour) % 12) + (half === 'p' ? 12 : 0) : Number(hour)) * 60 + Number(minute);
}

/** Writes minutes since midnight as `08:30`. */
export function writeTimeOfDay(minutes: number): string {
  return [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, '0')).join(':');
}
