import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { readHtml } from '../../../src/ready/web/html.js';
import { PACKAGE, PYTHON } from '../../support/scratch.js';
import { page, startSite } from './site.js';

const { serve, origin } = await startSite();
const NO_TEXT = 'No text is left: the page needs JavaScript, or no line matches.';

async function read(type, body, args) {
  const { result, error } = await page(serve({ type, body }), args);
  return error ? { error } : result.replaceAll(origin, '');
}
const bytes = (text) => Buffer.from(text, 'latin1');
const cyrillic = (text) => Buffer.from([...text].map((c) => (c < 'А' ? c.charCodeAt(0) : c.charCodeAt(0) - 0x350)));

describe('HTML', () => {
  test.each([
    ['<span>$</span><span>19</span><span>.99</span>', '$19.99'],
    ['<title>Shop</title><p>All\n   up&nbsp;<b> now</b><br>Ver&shy;sion &lt;2', 'Shop\nAll up now\nVersion <2'],
    ['<pre>\na  b\n\n  <b>c</b>\n</pre>d', 'a  b\n\n  c\nd'],
    ['<div style="white-space: pre-wrap">a\n b</div>', 'a\n b'],
    ['<p hidden>a<p>b<p style="color: red; DISPLAY: none !important">c<p style="visibility:hidden">d', 'b'],
    ['<dialog>a</dialog><template>b</template><noscript>c</noscript><input type=hidden value=d><p>e', 'e'],
    ['<script>"<p>a<!--"</script><style>p{}</style><!-- b --><iframe>c</iframe>d', 'd'],
    ['API <img alt="Outage"><img alt="" src=a.png><img src=b.png>', 'API [Outage]'],
    ['<p>API<svg><title>Down</title><path/></svg><p>DB<i aria-label="Up"></i>', 'API Down\nDB [Up]'],
    ['<table><tr><td>Café<td>up<tr><td>API<td><td>x<td></table>', 'Café up\nAPI - x'],
    ['<dl><dt>API</dt>\n<dd>up<dd>fast<dt>DB<dd>down</dl>end', 'API up\nfast\nDB down\nend'],
    [
      '<ul><li>a<li>b</ul><blockquote>c</blockquote><main>d</main><span style="display:block">e</span>',
      'a\nb\nc\nd\ne',
    ],
    [
      '<input type=submit value="Sold out"><input type=checkbox checked><select><option>S<option>M',
      '[Sold out] [x] S M',
    ],
    ['<del>$20</del> $19<sup>99</sup>, 1<sup>st</sup>', '~~$20~~ $19^99, 1st'],
    ['<del><span><bdi>$20</bdi></span></del> $19<s><i></i></s>', '~~$20~~ $19'],
    ['<select><option>S<option selected>M</select>', 'S [x] M'],
    ['<x-price><template shadowrootmode=open>$19</template></x-price><template>$0</template>', '$19'],
    ['<a href="/june.pdf">Report</a>', 'Report'],
    ['<div id=app></div><script>render()</script>', NO_TEXT],
  ])('%j reads as %j', async (body, text) => {
    expect(await read('text/html', body)).toBe(text);
  });

  test('tags that nobody closed hide nothing', async () => {
    expect(await read('text/html', `${'<span>'.repeat(20_000)}deep`)).toBe('deep');
  });

  test('a page that would take minutes to parse is given up', async () => {
    const options = { url: new URL(origin), deadline: Date.now() + 50 };
    await expect(readHtml('<div>'.repeat(500_000), 'html', options)).rejects.toThrow('took too long');
  });

  test("XHTML's empty script swallows nothing", async () => {
    const body = '<?xml version="1.0"?><html><head><script src="a"/></head><body><p>a&nbsp;b</p></body></html>';
    expect(await read('application/xhtml+xml', body)).toBe('a b');
  });

  test('links come on request, with their whole addresses', async () => {
    const body = '<base href="/a/"><a href="june.pdf">June</a>, <a href="#top">up</a> <a href="javascript:f()">f</a>';
    expect(await read('text/html', `${body}<img src=/red.png>`, { links: true })).toBe(
      'June </a/june.pdf>, up f </red.png>',
    );
  });

  test.each([
    ['.s', 'a b\nd'],
    ['#x > b, p:last-child', 'b\nd'],
    ['pre code', '1\n 2'],
    ['.none', NO_TEXT],
    ['p[', { error: expect.stringContaining('select is not a CSS selector') }],
  ])('select %s', async (select, text) => {
    const body =
      '<p id=x class=s>a <b class=s>b</b><div hidden><p class=s>c</div><pre><code>1\n 2</code></pre><p class=s>d';
    expect(await read('text/html', body, { select })).toEqual(text);
  });
});

describe('encodings', () => {
  const NIHON = '\x93\xfa\x96\x7b';
  test.each([
    ['text/html; charset=iso-8859-1', bytes('\x80 5, caf\xe9'), '€ 5, café'],
    ['text/html; charset="Shift_JIS"', bytes(NIHON), '日本'],
    ['text/html', bytes(`<!-- charset=koi8-r --><meta charset=sjis>${NIHON}`), '日本'],
    ['text/html; charset=iso-2022-jp', bytes('\x1b$BF|K\\\x1b(B'), '日本'],
    ['text/html; charset=utf-8', Buffer.from('\ufeff<p>café', 'utf16le'), 'café'],
    ['text/plain', Buffer.from('\ufeffcafé', 'utf16le').swap16(), 'café'],
    ['text/plain; charset=utf-16le', Buffer.from('cafe', 'utf16le'), 'cafe'],
    ['text/html; charset=iso-8859-1', '\ufeffcafé', 'café'],
    ['text/html; charset=nonsense', 'café', 'café'],
    ['text/html', 'café', 'café'],
    ['text/html', bytes('caf\xe9 \x80'), 'café €'],
    ['text/html; charset=utf-8', Buffer.concat([Buffer.from('日本 caf'), bytes('\xe9')]), '日本 café'],
    ['text/xml', bytes('<?xml version="1.0" encoding="windows-1251"?><a>\xe4\xe0</a>'), 'a: да'],
    ['application/json', '\ufeff{"a":"ö"}', 'a: "ö"'],
    ['text/csv', cyrillic('город;статус\nМосква;работает'), 'город;статус\nМосква;работает'],
    ['text/csv', cyrillic('1,работает'), '1,работает'],
    ['text/html', bytes(`${' '.repeat(1500)}<meta charset=windows-1250>\xf8`), 'ř'],
    ['application/gzip', gzipSync('<?xml version="1.0"?><a>b</a>'), 'a: b'],
    ['application/octet-stream', 'a\t\tb\r\n\r\n  c \r\n', 'a\t\tb\n  c'],
    [undefined, '<!DOCTYPE html><p>a', 'a'],
  ])('%s, %#', async (type, body, text) => {
    expect(await read(type, body)).toBe(text);
  });

  test.each(['text/csv', 'text/csv; charset=utf-8'])('in %s, words of one length stay different', async (type) => {
    const texts = await Promise.all(['да', 'не', 'нет', 'дат'].map((word) => read(type, cyrillic(`a;${word}`))));
    expect(new Set(texts).size).toBe(4);
  });

  test.each(['application/pdf', 'text/plain', 'application/vnd.openxmlformats'])('a file as %s', async (type) => {
    const [one, other] = [await read(type, bytes('\0\0\x01a')), await read(type, bytes('\0\0\x01b'))];
    expect(one).toMatch(/^A file of type .*, with 4 bytes. Digest \w{12}$/);
    expect(other).not.toBe(one);
  });
});

describe('feeds', () => {
  const rss = (items, built = '') =>
    `<?xml version="1.0"?><rss version="2.0"><channel><title>News</title>${built}${items}</channel></rss>`;
  const atom = (entry) => `<feed xmlns="http://www.w3.org/2005/Atom"><title>News</title><entry>${entry}</entry></feed>`;

  test.each([
    [
      rss('<item><title>A &amp; B</title><pubDate>1 Jun 2026</pubDate><link>/a?b&amp;c</link></item>'),
      'A & B | 1 Jun 2026 | /a?b&c',
    ],
    [
      rss('<item><title><![CDATA[Fix <script> tags]]></title></item><item><title>Next</title></item>'),
      'Fix <script> tags\nNext',
    ],
    [rss('<item><title>&lt;b&gt;Vec&lt;T&gt;&lt;/b&gt; &amp;#8217;</title></item>'), 'Vec<T> ’'],
    [
      rss('<item><description>&lt;p&gt;Up&lt;/p&gt;&lt;p&gt;now</description><enclosure url="/a.mp3"/></item>'),
      '/a.mp3 | Up now',
    ],
    [
      atom('<title>a &lt;b&gt;</title><updated>2026-06-01</updated><link rel="edit" href="/e"/><link href="/a"/>'),
      'a <b> | 2026-06-01 | /a',
    ],
    [
      atom('<title type="html">&lt;script&gt; ok</title><content type="html">&lt;p&gt;Text</content>'),
      '<script> ok | Text',
    ],
    [atom('<title type="xhtml"><div xmlns="http://www.w3.org/1999/xhtml">A <b>b</b></div></title>'), 'A b'],
    [
      `<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="http://purl.org/rss/1.0/" xmlns:dc="http://purl.org/dc/elements/1.1/">
        <channel><title>News</title></channel><item><title>A</title><link>/a</link><dc:date>2026</dc:date></item></rdf:RDF>`,
      'A | 2026 | /a',
    ],
    [
      atom('<title>A</title><link href="a"/>')
        .replace('<feed', '<feed xml:base="/blog/"')
        .replace('<entry', '<entry xml:base="june/"'),
      'A | /blog/june/a',
    ],
    [rss('<item><title>A</title></item>', '<lastBuildDate>now</lastBuildDate>'), 'A'],
  ])('feed %#', async (body, text) => {
    for (const type of ['application/xml', 'text/html']) expect(await read(type, body)).toBe(`News\n${text}`);
  });

  test("a chat gets the start of an entry's text, and a watch and `match` all of it", async () => {
    const body = rss(`<item><title>A</title><description>${'word '.repeat(99)}Resolved</description></item>`);
    expect(await read('text/xml', body, { match: 'resolved' })).toMatch(/^A \| [word ]{100,200}…$/);
    expect(await read('text/xml', body, { watch: true })).toMatch(/Resolved$/);
  });

  test('select reads a feed as XML', async () => {
    const body = rss('<item><pubDate>1</pubDate></item>');
    expect(await read('text/xml', body, { select: 'item > pubDate' })).toBe('pubDate: 1');
  });
});

test.each([
  ['<build version="4.2"/>', 'build version="4.2"'],
  ['<a xmlns="x"><b z="1" y="&lt;">up</b><Down/><c><![CDATA[<d>]]></c></a>', 'a/b y="<" z="1": up\na/Down\na/c: <d>'],
  ['<a>x <b>y</b> z<script>s</script></a>', 'a: x\na/b: y\na: z\na/script: s'],
  ['<feed><price>3</price></feed>', 'feed/price: 3'],
])('XML %s', async (body, text) => {
  expect(await read('application/xml', body)).toBe(text);
});

describe('JSON', () => {
  test.each([
    [
      '{"b":[{"city":"Malm\\u00f6"},null],"a":{}, "c.d":"x\\ny"}',
      'a: {}\nb[0].city: "Malmö"\nb[1]: null\n["c.d"]: "x\\ny"',
    ],
    ['[12345678901234567891, "1", 1]', '[0]: 12345678901234567891\n[1]: "1"\n[2]: 1'],
    ['{"__proto__":{"a":1}}', '__proto__.a: 1'],
    ['{"a":1}\n{"a":2}', '{"a":1}\n{"a":2}'],
  ])('%s', async (body, text) => {
    for (const type of ['application/json', 'text/plain']) expect(await read(type, body)).toBe(text);
  });

  test.each([
    [{ match: 'malmö' }, 'city: "Malmö"'],
    [{ match: '"status"' }, 'x.status: "ok"'],
    [{ match: '"status": "ok"' }, 'x.status: "ok"'],
    [{ ignore: '"time":\\d+,' }, 'city: "Malmö"\nx.status: "ok"'],
    [{ select: 'a' }, { error: 'select needs HTML or XML, and this is JSON. Use match.' }],
  ])('with %o', async (args, text) => {
    expect(await read('application/json', '{"time":1,"x":{"status":"ok"},"city":"Malm\\u00f6"}', args)).toEqual(text);
  });
});

test.each([
  [{ match: '^db' }, 'DB down at 12:03'],
  [{ ignore: 'at [\\d:]+|api.*' }, 'DB down'],
  [{ match: '', select: '' }, 'API up\nDB down at 12:03'],
  [{ match: '(' }, { error: 'match is not a regular expression: Unterminated group.' }],
])('%o narrows the lines', async (args, text) => {
  expect(await read('text/html', '<p>API up<p>DB down at 12:03', args)).toEqual(text);
});

test('a chat gets the start of a long text, and a watch all of it', async () => {
  const body = `x${'🌱'.repeat(9000)}\ndown`;
  const shown = await read('text/plain', body);
  expect(shown).toBe(
    `x${'🌱'.repeat(2999)}\n[Cut off, with 12006 characters to go. Use select or match for the rest.]`,
  );
  expect(await read('text/plain', body, { watch: true })).toBe(body);
});

test('a page of paragraphs, lists and tables reads as it did in Python, so that its watch sees no change', async () => {
  const body = `<!doctype html><html><head><title>Status</title><style>p {}</style></head><body>
    <h1>Example &amp; Co</h1><p>Updated 12:03, by <a href="/ops">our team</a>.<br>All&nbsp;is <b>well</b>
    <ul><li>One <li>Two</ul><dl><dt>DB</dt> <dd>up</dd></dl>
    <table><tr><th>Part<th>State<tr><td>API</td> <td>Major outage</td></table></body></html>`;
  const url = serve({ type: 'text/html', body });
  for (const args of [{}, { match: 'api|updated', ignore: '\\d+:\\d+' }, { match: 'nothing' }]) {
    const command = [join(PACKAGE, 'test/fixtures/format-3/hooks/web.py'), 'execute_tool'];
    const { stdout } = await execa(PYTHON, command, { input: JSON.stringify({ args: { url, ...args } }) });
    expect(await page(url, { ...args, watch: true })).toEqual(JSON.parse(stdout));
  }
});
