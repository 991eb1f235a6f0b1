/** Rewrites a report's Markdown in a chat's own markup. What may as well be plain text, such as `2*3*4`, stays as it is. */

import { Lexer, type MarkedToken, type Token, type Tokens } from 'marked';

export interface Markup {
  /** Escapes text that has no formatting. */
  plain(text: string): string;
  /** The marks that stand on both sides of a text. */
  bold: string;
  italic: string;
  struck: string;
  bullet: string;
  /** Whether a block of code may name its language. */
  namesLanguage: boolean;
  /** Writes an address so that it is shown in full. */
  address(url: string): string;
}

export const FENCE = '```';

export function toMarkup(markdown: string, markup: Markup): string {
  try {
    return blocks(Lexer.lex(markdown), markup);
  } catch {
    // Quotes or lists that are nested thousands deep overflow the stack.
    return markup.plain(markdown);
  }
}

function blocks(tokens: Token[], markup: Markup): string {
  const endOf = ({ raw }: Token): string => raw.slice(raw.trimEnd().length);
  return tokens.map((token) => block(token as MarkedToken, markup).trimEnd() + endOf(token)).join('');
}

function block(token: MarkedToken, markup: Markup): string {
  switch (token.type) {
    case 'paragraph':
    case 'text':
      return token.tokens ? inline(token.tokens, markup) : markup.plain(token.raw);
    case 'heading':
      return inBold(token.tokens, markup);
    case 'code':
      return token.codeBlockStyle === 'indented' ? markup.plain(token.raw) : fenced(token, markup);
    case 'blockquote':
      return blocks(token.tokens, markup).trimEnd().replace(/^/gm, '> ');
    case 'list':
      return token.items.map((item) => listItem(item, markup)).join('\n');
    case 'table': {
      const header = token.header.map(({ tokens }) => inBold(tokens, markup));
      const rows = token.rows.map((row) => row.map(({ tokens }) => inline(tokens, markup)));
      // The parser drops the cells for which the header has no column.
      const isWhole = token.raw.split('\n').every((line) => cellsIn(line) <= header.length);
      return isWhole ? [header, ...rows].map((cells) => cells.join(' | ')).join('\n') : markup.plain(token.raw);
    }
    default:
      return markup.plain(token.raw);
  }
}

function cellsIn(row: string): number {
  return row
    .trim()
    .replace(/^\||\|$/g, '')
    .split(/(?<!\\)\|/).length;
}

function fenced({ text, lang = '' }: Tokens.Code, markup: Markup): string {
  const isLanguage = /^[\w+#-]{0,20}$/.test(lang);
  // Any three backticks would end the block, so an invisible space goes between them.
  const code = (isLanguage ? text : `${lang}\n${text}`).replace(/`(?=``)/g, '`\u200b');
  return `${FENCE}${isLanguage && markup.namesLanguage ? lang : ''}\n${markup.plain(code)}\n${FENCE}`;
}

function listItem({ raw, tokens }: Tokens.ListItem, markup: Markup): string {
  const marker = /^\s*(\d+[.)]|\+)/.exec(raw)?.[1] ?? markup.bullet;
  const text = blocks(tokens, markup).trimEnd();
  return `${marker} ${text.includes(FENCE) ? text : text.replace(/\n(?=.)/g, '\n  ')}`;
}

/** Bold inside bold would end it. */
function inBold(tokens: Token[], markup: Markup): string {
  const text = inline(tokens, { ...markup, bold: '' });
  return text && `${markup.bold}${text}${markup.bold}`;
}

function inline(tokens: Token[], markup: Markup): string {
  const isInWord = (index: number): boolean => /[a-z\d]$/i.test(tokens[index - 1]?.raw ?? '');
  return tokens.map((token, index) => span(token as MarkedToken, markup, isInWord(index))).join('');
}

function span(token: MarkedToken, markup: Markup, isInWord: boolean): string {
  switch (token.type) {
    case 'strong':
    case 'em':
    case 'del': {
      // These are rather arithmetic, a name such as __init__, a pattern such as */*, or "about".
      if (isInWord || /^(__\w+__|\*[/.].*|~[^~].*)$/s.test(token.raw)) {
        const mark = /^([*_~])\1?/.exec(token.raw)?.[0].slice(0, token.type === 'em' ? 1 : 2);
        return `${mark}${inline(token.tokens, markup)}${mark}`;
      }
      if (token.type === 'strong') return inBold(token.tokens, markup);
      const mark = token.type === 'em' ? markup.italic : markup.struck;
      return `${mark}${inline(token.tokens, markup)}${mark}`;
    }
    case 'link':
    case 'image': {
      if (!/^!?\[/.test(token.raw))
        return /^<?https?:/i.test(token.raw) ? markup.address(token.text) : markup.plain(token.raw);
      // In `items[0](x)` the brackets are no link.
      if (!/^[a-z]+:|[/.#]/i.test(token.href)) return markup.plain(token.raw);
      const label = token.text === token.href ? '' : inline(token.tokens, markup);
      return label ? `${label} (${markup.address(token.href)})` : markup.address(token.href);
    }
    default:
      return markup.plain(token.raw);
  }
}
