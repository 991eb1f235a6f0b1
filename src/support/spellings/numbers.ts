import { anyCase, type Doubt, spelling } from './spelling.js';

const GROUPED = String.raw`[1-9]\d{0,2}(?:(?:,\d{3})+(?:\.\d+)?|(?:\.\d{3})+(?:,\d+)?|(?:[\s_'’]\d{3})+(?:[.,]\d+)?)`;

/** `1500`, `1.5`, `1,5`, `1,500`, `1 500`, `1_500`, `1.500.000` or `15e2`. */
export const NUMBER = String.raw`(?:${GROUPED}|\d+(?:[.,]\d+)?(?:[eE]\+?\d+)?|\.\d+)`;

export const DOT_DOUBT: Doubt = [
  String.raw`(?:.*[^\d.,])?[1-9]\d{0,2}\.\d{3}(?:[^\d.,].*)?`,
  'A dot before three digits marks thousands in some countries and a fraction in others. Leave it out, or write fewer digits',
];

/** Gives the value of a lower-case text that `NUMBER` matches. */
export function readNumber(text: string): number {
  const groupMark = new RegExp(`^${GROUPED}$`).test(text) ? /\D/.exec(text)?.[0] : undefined;
  const digits = groupMark === '.' || groupMark === ',' ? text.replaceAll(groupMark, '') : text;
  return Number(digits.replace(',', '.').replace(/[\s_'’]/g, ''));
}

/** The first number in a text, times `factor`, without the noise of binary fractions. */
function numberIn(text: string, factor = 1): number {
  const number = /[\d.](?:.*\d)?/.exec(text)?.[0] ?? '';
  return Number((readNumber(number) * factor).toPrecision(15));
}

const FACTORS: Array<[string, number]> = [
  ['k|thousand', 1e3],
  ['m|mio|million', 1e6],
  ['b|bn|billion', 1e9],
];
const FACTOR = anyCase(FACTORS.map(([words]) => words).join('|'));

/** `200000`, `200,000`, `200k`, `1.5M` or `2 million tokens`. */
export const AMOUNT = spelling(
  String.raw`\+?${NUMBER}\s*${FACTOR}?\s*${anyCase('tokens?|beats?')}?`,
  [DOT_DOUBT, [String.raw`(?![1-9]\d{0,2},\d{3}\s*$)\d*[.,]\d*[1-9]\d*`, 'It must be a whole number']],
  (text) => {
    const unit = /[a-z]+$/.exec(text.replace(/\s*(tokens?|beats?)$/, ''))?.[0] ?? '';
    return numberIn(text, FACTORS.find(([words]) => words.split('|').includes(unit))?.[1]);
  },
);

const DOLLAR = String.raw`(?:\$|${anyCase('usd|dollars?')})`;

/** `5`, `2.50`, `2,50`, `$5` or `5 USD`. */
export const MONEY = spelling(
  String.raw`${DOLLAR}\s*${NUMBER}|${NUMBER}\s*${DOLLAR}?`,
  [
    DOT_DOUBT,
    [
      `.*(?:[€£¥₹]|${anyCase('eur|gbp|jpy|chf')}).*`,
      "No currency is converted. Give a bare number in the one that opencode reports, which is dollars unless you set the model's prices",
    ],
  ],
  (text) => numberIn(text),
);

/** `60%`, `62,5 %` or `60 percent`, from 1 to 100. It is read as `60%`. */
export const SHARE = spelling(
  String.raw`(?:[1-9]\d?(?:[.,]\d+)?|100)\s*(?:%|${anyCase('percent')})`,
  [],
  (text) => `${Number.parseFloat(text.replace(',', '.'))}%`,
);
