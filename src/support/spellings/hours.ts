import { anyCase, spelling } from './spelling.js';
import { MINUTES, ONE_TO_TWELVE, readTimeOfDay, TIME_OF_DAY, WITH_AM_PM, writeTimeOfDay } from './time-of-day.js';

const TO = String.raw`\s*(?:[-–—]|\.\.|${anyCase('to|until')})\s*`;

const ONE_LACKS_AM_PM = `${ONE_TO_TWELVE}${MINUTES}${TO}${WITH_AM_PM}|${WITH_AM_PM}${TO}${ONE_TO_TWELVE}${MINUTES}`;
/** Ranges such as "9-5", whose second hour is not after the first. */
const BACKWARDS = Array.from({ length: 12 }, (_, index) => {
  const earlier = index < 9 ? `[1-${index + 1}]` : `(?:[1-9]|1[0-${index - 9}])`;
  return `${index + 1}${MINUTES}${TO}${earlier}${MINUTES}`;
});
/** Two times with a colon, as in "9:00-5:00", are on the 24-hour clock. */
const BOTH_WITH_COLON = String.raw`\d+:\d\d\D+\d+:\d\d`;

/** A range of hours such as `8-22`, `9am-5pm` or `8.30 to noon`. It is read into the form `08:00-22:00`. */
export const HOURS = spelling(
  `${TIME_OF_DAY}${TO}${TIME_OF_DAY}`,
  [
    [ONE_LACKS_AM_PM, 'Only one of the times has "am" or "pm". Give both, as in "9am-5pm"'],
    [
      `(?!${BOTH_WITH_COLON})(?:${BACKWARDS.join('|')})`,
      'That could end in the afternoon or the next morning. Write it as "9am-5pm", or as "09:00-05:00"',
    ],
  ],
  (text) => {
    const [, ...times] = new RegExp(`^(${TIME_OF_DAY})${TO}(${TIME_OF_DAY})$`).exec(text) ?? [];
    return times.map(readTimeOfDay).map(writeTimeOfDay).join('-').replace(/^24/, '00');
  },
);
