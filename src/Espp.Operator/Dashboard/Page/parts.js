// Names and messages come from tenants. They reach the page only as text nodes and properties, never as markup.
export function element(tag, { style, ...properties }, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  Object.assign(made.style, style);
  made.append(...children.filter(child => child != null));
  return made;
}

export const byId = id => document.getElementById(id);

export const note = text => element('span', { className: 'note' }, text);

export const key = color => element('i', { className: 'key', style: { background: color } });

const tones = {
  Placed: 'good', Completed: 'good', Executing: 'good',
  Pending: 'warn', AwaitingApproval: 'warn',
  Degraded: 'bad', Failed: 'bad',
};

export const toneOf = phase => tones[phase] ?? 'note';

export const chip = phase => element('span', { className: `chip ${toneOf(phase)}` }, phase);

export const meter = (fraction, tone) =>
  element('div', { className: `meter ${tone}` }, element('div', { style: { width: `${100 * Math.min(1, Math.max(0, fraction))}%` } }));

export const number = (value, digits = 0) => value.toLocaleString('en', { maximumFractionDigits: digits });

export const money = value => value.toLocaleString('en', { minimumFractionDigits: value < 1000 ? 2 : 0, maximumFractionDigits: value < 1000 ? 2 : 0 });

export const percent = (part, whole) => `${number(whole > 0 ? 100 * part / whole : 0)}%`;

export function duration(seconds) {
  const [size, unit] = [[86400, 'd'], [3600, 'h'], [60, 'min']].find(([size]) => seconds >= size) ?? [1, 's'];
  return `${number(seconds / size, size > 60 ? 1 : 0)} ${unit}`;
}

const namedColors = new Map([['platinum', '#a78bfa'], ['gold', '#f0bb45'], ['silver', '#84b4d8']]);
const otherColors = ['#5ec8a5', '#f28f8f', '#b7cc5a', '#e69bd8', '#f59e5e', '#5fcbe0', '#c2a383'];

// A color for each class, and a last one for pods that are not ours.
export const colorsOf = classes =>
  [...classes.map((name, index) => namedColors.get(name) ?? otherColors[index % otherColors.length]), '#8a919c'];
