import { parseFeed } from 'feedsmith';
import { parseHtml } from './html.js';
import { visibleLines } from './html-text.js';
import { type Line, parseInTime, type Reading, type ReadOptions, resolveLink, withSingleSpaces } from './reading.js';

/** A text in a feed. Atom says whether it is markup, and RSS leaves that open. */
interface FeedText {
  value?: string;
  isPlain?: boolean;
}

interface Entry {
  title: FeedText;
  date?: string;
  link?: string;
  /** The `xml:base` of the feed and of the entry, from which a relative link starts. */
  bases?: Array<string | undefined>;
  /** Its summary, and its content. */
  texts: FeedText[];
}

/** A chat is shown so much of an entry's text. A watch gets all, since a status feed says "Resolved" only there. */
const SHOWN_OF_A_TEXT = 160;
/** In a title, any other `<` is meant to be read, as in "Escape <script> in names". */
const FORMATTING = /^<\/?(a|b|i|u|s|p|br|em|strong|code|span|div|sub|sup|small|font|mark)(\s[^<>]*)?\/?>/i;

/** Gives the feed's title, and a line for each entry. It is `undefined` if the text is no feed after all. */
export function readFeed(source: string, options: ReadOptions): Reading | undefined {
  return parseInTime(options, () => {
    const feed = parse(source);
    if (!feed) return undefined;
    const lines = [{ text: titleOf(feed.title) }, ...feed.entries.map((entry) => lineOf(entry, options))];
    return { lines: lines.filter(({ text }) => text) };
  });
}

/** The feed's own date is left out, since many servers renew it at each request. */
function parse(source: string): { title: FeedText; entries: Entry[] } | undefined {
  let parsed: ReturnType<typeof parseFeed<string>>;
  try {
    parsed = parseFeed(source);
  } catch {
    return undefined;
  }
  const { format, feed } = parsed;
  if (format === 'atom') {
    const entries = (feed.entries ?? []).map(
      ({ title, updated, published, links = [], summary, content, id, xml }) => ({
        bases: [feed.xml?.base, xml?.base],
        title: atomText(title),
        date: updated ?? published,
        link: (links.find(({ rel = 'alternate' }) => rel === 'alternate') ?? links[0])?.href ?? ifAddress(id),
        texts: [atomText(summary), atomText(content)],
      }),
    );
    return { title: atomText(feed.title), entries };
  }
  if (format === 'json') return undefined;
  const entries = (feed.items ?? []).map((item) => ({
    title: { value: item.title },
    date: ('pubDate' in item ? item.pubDate : undefined) ?? item.dc?.dates?.[0] ?? item.atom?.updated,
    link:
      item.link ??
      ('enclosures' in item ? item.enclosures?.[0]?.url : undefined) ??
      ifAddress('guid' in item ? item.guid?.value : undefined),
    texts: [{ value: item.description }, { value: item.content?.encoded }],
  }));
  return { title: { value: feed.title }, entries };
}

function atomText({ value, type = 'text' }: { value?: string; type?: string } = {}): FeedText {
  return { value, isPlain: !type.includes('html') };
}

function ifAddress(id: string | undefined): string | undefined {
  return id && /^https?:/.test(id) ? id : undefined;
}

function lineOf({ title, date = '', link, bases = [], texts }: Entry, { url, links }: ReadOptions): Line {
  const base = bases.reduce<URL>((outer, inner) => resolveLink(inner, outer) ?? outer, url);
  const address = resolveLink(link, base);
  const head = [titleOf(title), withSingleSpaces(date), address?.href].filter(Boolean).join(' | ');
  const [summary = '', content = ''] = texts.map((text) => textOf(text, links ? (address ?? base) : undefined));
  const parts = [head, content.includes(summary) ? '' : summary, content];
  return { text: parts.filter(Boolean).join(' | '), shown: head.length + SHOWN_OF_A_TEXT };
}

function titleOf({ value = '', isPlain }: FeedText): string {
  const hasMarkup = /<\/|<br/i.test(value);
  const escaped = value.replace(/<[^<>]*>?/g, (tag) =>
    hasMarkup && FORMATTING.test(tag) ? tag : `&lt;${tag.slice(1)}`,
  );
  return textOf({ value: isPlain ? value : escaped, isPlain });
}

function textOf({ value = '', isPlain }: FeedText, linkBase?: URL): string {
  const isMarkup = !isPlain && /[<&]/.test(value);
  return withSingleSpaces(isMarkup ? visibleLines(parseHtml(value), linkBase).join(' ') : value);
}
