import { byId, chip, duration, element, key, meter, money, note, number } from './parts.js';

export function showServices({ matched, rows }, classes, colors, query, change) {
  byId('services-count').textContent = rows.length < matched ? `the ${number(rows.length)} most urgent of ${number(matched)}` : number(matched);
  const focused = document.activeElement?.value;
  byId('services').replaceChildren(...rows.map(row => {
    const isSelected = row.set === query.set;
    const [kind] = row.set.split('/');
    const name = element('button', {
      className: 'link clipped', type: 'button', value: row.set, title: `Show the nodes of ${row.set}`, ariaPressed: String(isSelected),
      onclick: () => change({ set: isSelected ? '' : row.set, node: '' }),
    }, note(`${row.namespace}/`), row.name, ...(kind === 'ElasticService' ? [] : [note(` ${kind}`)]));
    return element('tr', { className: isSelected ? 'selected' : '' },
      element('td', {}, name),
      element('td', { className: 'clipped' }, key(colors[row.class]), classes[row.class]),
      element('td', {}, chip(row.phase)),
      element('td', {}, `${row.bound}/${row.demanded}`),
      element('td', {}, budget(row.budget)),
      element('td', {}, note(row.message ?? '')));
  }));
  [...byId('services').querySelectorAll('button')].find(button => button.value === focused)?.focus({ preventScroll: true });
}

function budget(account) {
  if (!account) {
    return note('–');
  }

  const { leftSeconds, totalSeconds, availability, creditOwed } = account;
  const fraction = totalSeconds > 0 ? leftSeconds / totalSeconds : 0;
  return element('div', { className: 'budget', title: `Availability ${number(availability, 3)}%, credit owed ${money(creditOwed)}` },
    meter(fraction, fraction > 0.5 ? 'good' : fraction > 0.2 ? 'warn' : 'bad'),
    leftSeconds < 0 ? element('span', { className: 'note bad' }, `${duration(-leftSeconds)} over`) : note(duration(leftSeconds)));
}
