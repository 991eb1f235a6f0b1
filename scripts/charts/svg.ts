import { readFileSync } from 'node:fs';
import { FONT_SIZE, heightOf, isBold, type Line, type Size, sizeOf, widthOf } from './text.js';

export interface Point {
  x: number;
  y: number;
}

export type Rectangle = Point & Size;

export interface Box {
  id: string;
  /** A `group` is drawn around its states. A `closed` one has a picture of its own. */
  kind: 'state' | 'decision' | 'final' | 'group' | 'closed' | 'outside' | 'start';
  lines: Line[];
  /** What the inspector lights it by. */
  data?: { state: string } | { step: string };
}

export interface Arrow {
  from: string;
  to: string;
  lines: Line[];
}

/** A picture whose parts have their places. */
export interface Drawing extends Size {
  heading: Line[];
  boxes: Array<Box & Rectangle>;
  arrows: Array<Arrow & { points: Point[]; label?: Rectangle }>;
}

export const MARGIN = 14;
export const PADDING = { x: 10, y: 7 };

const STYLE = readFileSync(new URL('../../src/inspector/page/picture.css', import.meta.url), 'utf8')
  .replace(/\/\*.*?\*\//gs, '')
  .replace(/\s+/g, ' ');

/** It has its own background, light or dark as the reader's system is, so that it can be read on either page. */
export function toSvg({ width, height, heading, boxes, arrows }: Drawing, title: string): string {
  const size = { width: Math.ceil(width), height: Math.ceil(height) };
  const root = { xmlns: 'http://www.w3.org/2000/svg', class: 'picture', ...size, role: 'img', 'aria-label': title };
  return `${tag('svg', { ...root, viewBox: `0 0 ${size.width} ${size.height}` }, [
    `<style>${STYLE}</style>`,
    tag('rect', { ...size, rx: 8 }),
    ...textAt(heading, { x: MARGIN, y: MARGIN }),
    ...boxes.map(boxOf),
    ...arrows.map(arrowOf),
    ...arrows.flatMap(({ label, lines }) =>
      label ? tag('g', { class: 'label' }, [rect(label, 3), ...textIn(lines, label)]) : [],
    ),
  ])}\n`;
}

function boxOf(box: Box & Rectangle): string {
  const { id, kind, lines, data = {}, x, y, width, height } = box;
  const marks = Object.fromEntries(Object.entries({ id, ...data }).map(([key, value]) => [`data-${key}`, value]));
  return tag('g', { class: `node ${kind}`, ...marks }, [
    rect(box, kind === 'outside' ? 14 : 8),
    ...(kind === 'final' ? [rect({ x: x + 3, y: y + 3, width: width - 6, height: height - 6 }, 5)] : []),
    ...(kind === 'group' ? textAt(lines, { x: x + PADDING.x, y: y + PADDING.y }) : textIn(lines, box)),
  ]);
}

function arrowOf({ from, to, points }: Drawing['arrows'][number]): string {
  const [before, tip] = points.slice(-2) as [Point, Point];
  const base = toward(tip, before, 8);
  const [dx, dy] = [(tip.y - base.y) / 2, (base.x - tip.x) / 2];
  const head = [tip, { x: base.x + dx, y: base.y + dy }, { x: base.x - dx, y: base.y - dy }];
  const path = points.map((point, index) => {
    const [last, next] = [points[index - 1], points[index + 1]];
    if (!last || !next) return last ? `L${pair(base)}` : `M${pair(point)}`;
    const radius = Math.min(6, distance(last, point) / 2, distance(point, next) / 2);
    return `L${pair(toward(point, last, radius))}Q${pair(point)} ${pair(toward(point, next, radius))}`;
  });
  return tag('g', { class: 'edge', 'data-from': from, 'data-to': to }, [
    tag('path', { d: path.join('') }),
    tag('polygon', { points: head.map(pair).join(' ') }),
  ]);
}

function textIn(lines: Line[], { x, y, width, height }: Rectangle): string[] {
  return textAt(lines, { x, y: y + (height - sizeOf(lines).height) / 2 }, width);
}

/** Lines one under another, from the left or centred in `room`. */
function textAt(lines: Line[], { x, y }: Point, room?: number): string[] {
  return lines.map((line, index) => {
    const attributes = {
      class: line.tone,
      x: room === undefined ? x : x + (room - widthOf(line)) / 2,
      y: y + sizeOf(lines.slice(0, index)).height + heightOf(line) * 0.76,
      'font-size': FONT_SIZE[line.tone],
      ...(isBold(line) ? { 'font-weight': 'bold' } : {}),
      textLength: widthOf(line),
      lengthAdjust: 'spacingAndGlyphs',
    };
    return tag('text', attributes, escaped(line.text));
  });
}

function rect({ x, y, width, height }: Rectangle, rx: number): string {
  return tag('rect', { x, y, width, height, rx });
}

function tag(name: string, attributes: Record<string, unknown>, content?: string | string[]): string {
  const written = Object.entries(attributes).map(
    ([key, value]) => ` ${key}="${typeof value === 'number' ? rounded(value) : escaped(String(value))}"`,
  );
  const inner = Array.isArray(content) ? `\n${content.join('\n')}\n` : content;
  return `<${name}${written.join('')}${inner === undefined ? '/>' : `>${inner}</${name}>`}`;
}

function toward(from: Point, to: Point, length: number): Point {
  const share = length / (distance(from, to) || 1);
  return { x: from.x + (to.x - from.x) * share, y: from.y + (to.y - from.y) * share };
}

function distance(a: Point, b: Point): number {
  return Math.hypot(a.x - b.x, a.y - b.y);
}

function pair({ x, y }: Point): string {
  return `${rounded(x)},${rounded(y)}`;
}

function rounded(value: number): number {
  return Math.round(value * 10) / 10;
}

function escaped(text: string): string {
  return text.replace(/[&<>"]/g, (letter) => `&#${letter.charCodeAt(0)};`);
}
