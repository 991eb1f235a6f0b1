import { anyCase, spelling } from './spelling.js';

const MINUTES = String.raw`(?:[:.][0-5]\d)?`;
const TO_TWELVE = '(?:[1-9]|1[0-2])';
const WITH_AM_PM = String.raw`0?${TO_TWELVE}${MINUTES}\s*[apAP]\.?(?:[mM]\.?)?`;
const TO_24 = String.raw`(?:[01]?\d|2[0-3])(?:[:.hH][0-5]\d)?(?:\s*[hH])?|(?:[01]\d|2[0-3])[0-5]\d|24(?:[:.]?00)?[hH]?`;
const TIME = `(?:${WITH_AM_PM}|${TO_24}|${anyCase('noon|midnight')})`;
const TO = String.raw`\s*(?:[-–—]|\.\.|${anyCase('to|until')})\s*`;

const HALF_NAMED = `${TO_TWELVE}${MINUTES}${TO}${WITH_AM_PM}|${WITH_AM_PM}${TO}${TO_TWELVE}${MINUTES}`;
/** As "9-5". With a colon in both, as in "9:00-5:00", they are on the 24-hour clock. */
const BACKWARDS = Array.from({ length: 12 }, (_, index) => {
  const earlier = index < 9 ? `[1-${index + 1}]` : `(?:[1-9]|1[0-${index - 9}])`;
  return `${index + 1}${MINUTES}${TO}${earlier}${MINUTES}`;
});

/** `8-22`, `08:00-22:00`, `9am-5pm` or `8.30 to noon`. It is read as `08:00-22:00`. */
export const HOURS = spelling(
  `${TIME}${TO}${TIME}`,
  [
    [HALF_NAMED, 'Only one of the times has "am" or "pm". Give both, as in "9am-5pm"'],
    [
      String.raw`(?!\d+:\d\d\D+\d+:\d\d)(?:${BACKWARDS.join('|')})`,
      'That could end in the afternoon or the next morning. Write it as "9am-5pm", or as "09:00-05:00"',
    ],
  ],
  (text) =>
    (new RegExp(`^(${TIME})${TO}(${TIME})$`).exec(text) ?? []).slice(1).map(readTime).join('-').replace(/^24/, '00'),
);

function readTime(text: string): string {
  if (text === 'noon' || text === 'midnight') return text === 'noon' ? '12:00' : '00:00';
  const [, hour, minute = '00', half] = /^(\d\d?)[:.h]?(\d\d)?\s*([ap])?/.exec(text) ?? [];
  const of24 = half ? (Number(hour) % 12) + (half === 'p' ? 12 : 0) : Number(hour);
  return `${String(of24).padStart(2, '0')}:${minute}`;
}
