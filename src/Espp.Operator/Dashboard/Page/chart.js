import { byId, number } from './parts.js';

const [left, right, top, bottom] = [46, 414, 10, 166];

function shape(tag, attributes, text = '') {
  const made = document.createElementNS('http://www.w3.org/2000/svg', tag);
  Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, value));
  made.textContent = text;
  return made;
}

// The step of 1, 2 or 5 times a power of ten that reaches the highest value in at most five steps.
function gridStep(highest) {
  const power = 10 ** Math.floor(Math.log10(highest / 5));
  return [1, 2, 5, 10].map(factor => factor * power).find(step => 5 * step >= highest);
}

export function showChart(history, now) {
  if (history.length === 0) {
    byId('chart').replaceChildren(shape('text', { x: 0, y: 14 }, 'No figures yet.'));
    return;
  }

  const start = Math.min(Date.parse(history[0].at), now - 1000);
  const highest = 1.05 * Math.max(...history.map(point => point.bound ?? point.value)) || 1;
  const step = gridStep(highest);
  const steps = Math.ceil(highest / step);
  const x = time => left + (right - left) * (time - start) / (now - start);
  const y = value => bottom - (bottom - top) * value / (steps * step);

  // A figure holds until the next point, so the lines are stairs. They break where no bound is known.
  const xs = [...history.map(point => x(Date.parse(point.at))), right];
  const stairs = field => history.map((point, index) =>
    point[field] == null ? '' : `${history[index - 1]?.[field] == null ? 'M' : 'L'}${xs[index]} ${y(point[field])}H${xs[index + 1]}`).join('');
  const clock = time => new Date(time).toLocaleTimeString('en-GB');
  const label = value => value >= 1e4 ? `${number(value / 1000)}k` : number(value, 3);
  byId('chart').replaceChildren(
    ...Array.from({ length: steps + 1 }, (_, index) => index * step).flatMap(value => [
      shape('path', { class: 'grid', d: `M${left} ${y(value)}H${right}` }),
      shape('text', { x: left - 8, y: y(value) + 4, 'text-anchor': 'end' }, label(value)),
    ]),
    shape('path', { class: 'area', d: `${stairs('value')}V${bottom}H${xs[0]}Z` }),
    shape('path', { class: 'value', d: stairs('value') }),
    shape('path', { class: 'bound', d: stairs('bound') }),
    shape('text', { x: left, y: bottom + 18 }, clock(start)),
    shape('text', { x: right, y: bottom + 18, 'text-anchor': 'end' }, clock(now)));
}
