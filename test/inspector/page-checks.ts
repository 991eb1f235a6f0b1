export const SCREENS = [
  { width: 1366, height: 768 },
  { width: 360, height: 740 },
];

/** Runs in the browser. Whether the full chart has this state lit, and shows its middle. */
export function litIsInView(state) {
  const view = document.querySelector('#view').getBoundingClientRect();
  const box = document.querySelector(`#sheet .active[data-state="${state}"]`)?.getBoundingClientRect();
  const [x, y] = box ? [box.x + box.width / 2, box.y + box.height / 2] : [];
  return x > view.left && x < view.right && y > view.top && y < Math.min(view.bottom, innerHeight);
}

/** Runs in the browser. Gives the overview's and the timeline's text that is too small, off the page or on other text. */
export function textFaults() {
  const faults = document.documentElement.scrollWidth > innerWidth ? ['the page scrolls sideways'] : [];
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  const seen = [];
  for (let text = walker.nextNode(); text; text = walker.nextNode()) {
    const parent = text.parentElement;
    if (!text.data.trim() || !parent.checkVisibility() || parent.closest('svg:not(.picture), #full')) continue;
    const range = document.createRange();
    range.selectNode(text);
    const size = Number.parseFloat(getComputedStyle(parent).fontSize) * (parent.getScreenCTM?.().a ?? 1);
    if (size < 11) faults.push(`"${text.data}" is ${size} px`);
    for (const box of range.getClientRects()) {
      // A long list scrolls, and a text of a fixed height is cut, so both hide what is beyond their end.
      const frame = parent.closest('#timeline ol, #now, .card > :first-child')?.getBoundingClientRect();
      if (frame && (box.bottom > frame.bottom + 1 || (parent.closest('#now') && box.right > frame.right))) continue;
      if (box.left < 0 || box.right > innerWidth) faults.push(`"${text.data}" is off the page`);
      const meets = ([, other]) =>
        Math.min(box.right, other.right) - Math.max(box.left, other.left) > 3 &&
        Math.min(box.bottom, other.bottom) - Math.max(box.top, other.top) > 3;
      for (const [other] of seen.filter(meets)) faults.push(`"${text.data}" lies on "${other}"`);
      seen.push([text.data, box]);
    }
  }
  return faults;
}

/** Runs in the browser. How far down the overview each tile and each card in sight begins. */
export function places() {
  const top = document.querySelector('#overview').getBoundingClientRect().top;
  const inSight = [...document.querySelectorAll('.tile, .card')].filter((each) => each.checkVisibility());
  return inSight.map((each) => Math.round(each.getBoundingClientRect().top - top));
}
