import type { Document, Element } from 'domhandler';
import { parse } from 'parse5';
import { adapter } from 'parse5-htmlparser2-tree-adapter';
import { isUnseen } from './html-elements.js';
import { visibleLines } from './html-text.js';
import { parseInTime, type Reading, type ReadOptions, resolveLink } from './reading.js';
import { compileSelector, outermost } from './tree.js';

export async function readHtml(text: string, kind: 'html' | 'xhtml', options: ReadOptions): Promise<Reading> {
  const isSelected = await compileSelector(options.select, false);
  const parsePage = kind === 'html' ? parseHtml : await xhtmlParser();
  return parseInTime(options, () => {
    const document = parsePage(text);
    const settings = outermost(document, isSetting, ({ name }) => name === 'template' || name === 'noscript');
    const base = resolveLink(settings.find(({ name }) => name === 'base')?.attribs.href, options.url) ?? options.url;
    const parts = isSelected ? outermost(document, isSelected, isUnseen) : [document];
    return {
      lines: parts.flatMap((part) => visibleLines(part, options.links ? base : undefined)).map((text) => ({ text })),
      refresh: settings.find(({ name }) => name === 'meta')?.attribs.content,
    };
  });
}

export function parseHtml(text: string): Document {
  return parse(text, { treeAdapter: adapter });
}

/** By the rules of HTML, XHTML's `<script/>` would swallow the rest of the page. */
async function xhtmlParser(): Promise<(text: string) => Document> {
  const { parseDocument } = await import('htmlparser2');
  const emptyRawText = /<(script|style|title|textarea|iframe)(\s[^<>]*)?\/>/g;
  const options = { recognizeSelfClosing: true, recognizeCDATA: true };
  return (text) => parseDocument(text.replace(emptyRawText, '<$1$2></$1>'), options);
}

function isSetting({ name, attribs }: Element): boolean {
  return name === 'base' ? 'href' in attribs : name === 'meta' && attribs['http-equiv']?.toLowerCase() === 'refresh';
}
